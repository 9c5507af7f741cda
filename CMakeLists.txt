# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-cellfree VERSION 0.1.0 LANGUAGES CXX C)

option(CELLFREE_WERROR "Treat compiler warnings as errors" OFF)
option(CELLFREE_SANITIZE "Check the kernels for memory errors and undefined behaviour" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

if(SKBUILD_STATE STREQUAL "editable")
    message(FATAL_ERROR "An editable install would hide GNU Radio's own package. Use ./dev exec.")
endif()

include(GNUInstallDirs)
# This also finds the Python that GNU Radio was built for, and sets GR_PYTHON_DIR.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(hwy 1.0 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

add_compile_options(-Wall -Wextra $<$<BOOL:${CELLFREE_WERROR}>:-Werror>)

if(SKBUILD)
    set(GR_PYTHON_DIR .)
endif()
set(package_dir ${GR_PYTHON_DIR}/gnuradio/cellfree)

add_subdirectory(lib)
add_subdirectory(python/cellfree)

# The doctor stands outside the package, so that it runs when that does not import.
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python/cellfree_doctor
     ${PROJECT_BINARY_DIR}/python/cellfree_doctor SYMBOLIC)
install(DIRECTORY python/cellfree_doctor DESTINATION ${GR_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)
# It registers these with GRC wherever the package is.
install(DIRECTORY grc/ DESTINATION ${GR_PYTHON_DIR}/cellfree_doctor/blocks)

if(SKBUILD)
    install(DIRECTORY examples DESTINATION ${package_dir} PATTERN __pycache__ EXCLUDE)
    return()
endif()

add_subdirectory(apps)
install(FILES MANIFEST.yml DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/manifests/cellfree
        RENAME MANIFEST-${PROJECT_VERSION}.yml)
install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/cellfree
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR}
        FILES_MATCHING PATTERN *.md PATTERN *.png PATTERN __pycache__ EXCLUDE)
install(FILES README.md MANIFEST.md CITATION.cff LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
