# SPDX-License-Identifier: GPL-3.0-or-later

set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
add_subdirectory(kernel)

file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS blocks/*.cc released/*.cc)
add_library(gnuradio-cellfree SHARED
    $<TARGET_OBJECTS:cellfree-kernels> $<TARGET_OBJECTS:cellfree-eigen> ${block_sources})
target_include_directories(gnuradio-cellfree
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE .)
target_link_libraries(gnuradio-cellfree PUBLIC gnuradio::gnuradio-runtime
    PRIVATE hwy::hwy gnuradio::gnuradio-fft)
target_compile_options(gnuradio-cellfree PRIVATE -fopenmp-simd)
# Nearly all of a block's compile time goes into GNU Radio's headers, so they share that.
set_target_properties(gnuradio-cellfree PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16)
if(CELLFREE_SANITIZE)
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
