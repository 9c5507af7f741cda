# SPDX-License-Identifier: GPL-3.0-or-later

# Of GNU Radio, the kernels see only its FFT.
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS *.cc)
# Those that use Eigen are slow to compile, so the sanitized library takes them as they are.
set(eigen_sources ${kernel_sources})
list(FILTER eigen_sources INCLUDE REGEX "/(decompositions|equations)[.]cc$")
list(REMOVE_ITEM kernel_sources ${eigen_sources})
add_library(cellfree-eigen OBJECT ${eigen_sources})
target_link_libraries(cellfree-eigen PRIVATE Eigen3::Eigen)
target_compile_options(cellfree-eigen PRIVATE -O2 -DEIGEN_DONT_VECTORIZE)

add_library(cellfree-kernels OBJECT ${kernel_sources})
target_link_libraries(cellfree-kernels PRIVATE hwy::hwy gnuradio::gnuradio-fft)
target_precompile_headers(cellfree-kernels PRIVATE
    <algorithm> <complex> <functional> <map> <memory> <optional> <variant> <vector>)

foreach(target cellfree-kernels cellfree-eigen)
    target_include_directories(${target} PRIVATE .. ${PROJECT_SOURCE_DIR}/include)
    # Inputs are screened for NaN, so complex products need no NaN recovery and can vectorise.
    target_compile_options(${target} PRIVATE
        $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range> -fno-math-errno -fno-trapping-math -fopenmp-simd)
    # The functions of simd/pairs.h are always inlined, so no calling convention is involved.
    target_compile_options(${target} PRIVATE -Wno-psabi)
endforeach()

# The decoder's lanes past the end of a column hold leftovers, whose sums may wrap around.
set_source_files_properties(coding/ldpc_decoder.cc PROPERTIES
    COMPILE_OPTIONS -fwrapv SKIP_PRECOMPILE_HEADERS ON)

if(CELLFREE_SANITIZE)
    # With sanitizers -O1 takes twice as long to compile as -Og, and pays only on these loops.
    target_compile_options(cellfree-kernels PRIVATE ${sanitizers} -Og -g1)
    set_source_files_properties(detection/japsic/sparse.cc detection/japsic/neighbourhoods.cc
        PROPERTIES COMPILE_OPTIONS -O1)
endif()
