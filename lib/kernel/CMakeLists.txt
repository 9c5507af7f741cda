# SPDX-License-Identifier: GPL-3.0-or-later

# Of GNU Radio, the kernels see only its FFT.
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS *.cc)
add_library(cellfree-kernels OBJECT ${kernel_sources})
target_include_directories(cellfree-kernels PRIVATE .. ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(cellfree-kernels PRIVATE hwy::hwy gnuradio::gnuradio-fft Eigen3::Eigen)
target_precompile_headers(cellfree-kernels PRIVATE
    <algorithm> <complex> <functional> <map> <memory> <optional> <variant> <vector>)
# Inputs are screened for NaN, so complex products need no NaN recovery and can vectorise.
target_compile_options(cellfree-kernels PRIVATE
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range> -fno-math-errno -fno-trapping-math -fopenmp-simd)
