# SPDX-License-Identifier: GPL-3.0-or-later
# A user's project, written against this release. It finds an installed gr-cellfree.
cmake_minimum_required(VERSION 3.18)
project(released_program C CXX)
find_package(gnuradio-cellfree 0.1 REQUIRED)
link_libraries(gnuradio::gnuradio-cellfree)

# One unit per kernel header shows that it needs no other of ours before it. The blocks' headers
# share one unit, because each would spend seconds in GNU Radio's.
file(STRINGS ../interface.txt headers REGEX "^header ")
list(TRANSFORM headers REPLACE "^header " "")
foreach(header IN LISTS headers)
    string(APPEND every_include "#include <${header}>\n")
    if(header MATCHES "/kernel/")
        string(MAKE_C_IDENTIFIER ${header} unit)
        file(CONFIGURE OUTPUT ${unit}.cc CONTENT "#include <${header}>\n")
        list(APPEND lone_units ${PROJECT_BINARY_DIR}/${unit}.cc)
    endif()
endforeach()
file(CONFIGURE OUTPUT every_header.h CONTENT "${every_include}")

add_library(kernels OBJECT main.cc kernels.cc ${lone_units})
target_precompile_headers(kernels PRIVATE
    <algorithm> <complex> <functional> <map> <memory> <optional> <variant> <vector>)
add_executable(program blocks.cc one_header.cc)
target_include_directories(program PRIVATE ${PROJECT_BINARY_DIR})
target_link_libraries(program kernels)
