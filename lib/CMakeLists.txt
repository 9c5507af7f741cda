# SPDX-License-Identifier: GPL-3.0-or-later

# Of GNU Radio, the kernels see only its FFT.
add_library(cellfree-kernels OBJECT
    kernel/adaptation.cc
    kernel/channel.cc
    kernel/cooperation.cc
    kernel/correlation_learner.cc
    kernel/cost.cc
    kernel/custom_combiner.cc
    kernel/demapper.cc
    kernel/dimensions.cc
    kernel/distributed.cc
    kernel/error_counter.cc
    kernel/estimator.cc
    kernel/fading.cc
    kernel/hermitian_solver.cc
    kernel/impairments.cc
    kernel/japsic.cc
    kernel/learning_estimator.cc
    kernel/linear_block.cc
    kernel/linear_combiner.cc
    kernel/link_matrices.cc
    kernel/link_statistics.cc
    kernel/lsfd.cc
    kernel/matched_filter.cc
    kernel/matrix.cc
    kernel/meter.cc
    kernel/mmse.cc
    kernel/mmse_sic.cc
    kernel/modulation.cc
    kernel/neighbourhoods.cc
    kernel/network.cc
    kernel/network_waveform.cc
    kernel/noise_covariance.cc
    kernel/noise_probe.cc
    kernel/ofdm/burst_finder.cc
    kernel/ofdm/fft.cc
    kernel/ofdm/format.cc
    kernel/ofdm/modem.cc
    kernel/ofdm/sync_correlator.cc
    kernel/partial_mmse.cc
    kernel/partial_solver.cc
    kernel/phase_tracker.cc
    kernel/pilot_fit.cc
    kernel/quantiser.cc
    kernel/receivers.cc
    kernel/refiner.cc
    kernel/refiner_mixing.cc
    kernel/selection.cc
    kernel/settings.cc
    kernel/simd/dispatch.cc
    kernel/small_matrix.cc
    kernel/soft_canceller.cc
    kernel/sparse_japsic.cc
    kernel/sparse_links.cc
    kernel/transmitter.cc
    kernel/workers.cc)
target_include_directories(cellfree-kernels PRIVATE . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(cellfree-kernels PRIVATE hwy::hwy gnuradio::gnuradio-fft)
target_precompile_headers(cellfree-kernels PRIVATE
    <algorithm> <complex> <functional> <map> <memory> <optional> <variant> <vector>)
# Inputs are screened for NaN, so complex products need no NaN recovery and can vectorise.
target_compile_options(cellfree-kernels PRIVATE
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range> -fno-math-errno -fno-trapping-math -fopenmp-simd)

add_library(gnuradio-cellfree SHARED
    $<TARGET_OBJECTS:cellfree-kernels>
    blocks/ap_mixer_impl.cc
    blocks/block_reader.cc
    blocks/burst_detector_impl.cc
    blocks/channel_emulator_impl.cc
    blocks/channel_estimator_impl.cc
    blocks/combiner_impl.cc
    blocks/control_message.cc
    blocks/error_meter_impl.cc
    blocks/external_impl.cc
    blocks/framed_block.cc
    blocks/framed_block_tags.cc
    blocks/impairments_impl.cc
    blocks/link_meter_impl.cc
    blocks/link_probe_impl.cc
    blocks/llr_demapper_impl.cc
    blocks/network_tag.cc
    blocks/ofdm_modem_impl.cc
    blocks/phase_tracker_impl.cc
    blocks/pilot_inserter_impl.cc
    blocks/ports.cc
    blocks/radio_aligner_impl.cc
    blocks/user_select_impl.cc
    blocks/user_source_impl.cc)
target_include_directories(gnuradio-cellfree
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE .)
target_link_libraries(gnuradio-cellfree PUBLIC gnuradio::gnuradio-runtime
    PRIVATE hwy::hwy gnuradio::gnuradio-fft)
# Nearly all of a block's compile time goes into GNU Radio's headers, so they share that.
set_target_properties(gnuradio-cellfree PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 12)
if(CELLFREE_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(cellfree-kernels PRIVATE ${sanitizers} -O1 -g1)
    target_link_options(gnuradio-cellfree PRIVATE ${sanitizers})
endif()
target_compile_features(gnuradio-cellfree PUBLIC cxx_std_17)

if(SKBUILD)
    # A wheel cannot hold links, and its library serves only the module beside it.
    install(TARGETS gnuradio-cellfree DESTINATION ${package_dir})
    return()
endif()

set_target_properties(gnuradio-cellfree PROPERTIES
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-cellfree)
install(TARGETS gnuradio-cellfree EXPORT gnuradio-cellfreeTargets)
install(EXPORT gnuradio-cellfreeTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
include(CMakePackageConfigHelpers)
write_basic_package_version_file(gnuradio-cellfreeConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES gnuradio-cellfreeConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-cellfreeConfigVersion.cmake
        DESTINATION ${config_dir})
