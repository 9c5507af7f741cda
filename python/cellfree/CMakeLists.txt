# SPDX-License-Identifier: GPL-3.0-or-later

# This must be the pybind11 that GNU Radio was built with.
find_package(pybind11 REQUIRED)

pybind11_add_module(cellfree_python NO_EXTRAS
    bindings/air_python.cc
    bindings/blocks_python.cc
    bindings/channel_python.cc
    bindings/coded_blocks_python.cc
    bindings/coding_python.cc
    bindings/downlink_python.cc
    bindings/kernels_python.cc
    bindings/meters_python.cc
    bindings/module.cc
    bindings/network_python.cc
    bindings/receivers_python.cc
    bindings/released_python.cc
    bindings/testbed_python.cc
    bindings/waveform_python.cc)
target_include_directories(cellfree_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(cellfree_python PRIVATE CELLFREE_VERSION="${PROJECT_VERSION}")
# conda-forge's GNU Radio blanks these, and modules share types only if they agree.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake blanks_abi REGEX "PYBIND11_COMPILER_TYPE=\"\"")
if(blanks_abi)
    target_compile_definitions(cellfree_python PRIVATE PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
endif()
# The bindings hold no arithmetic, and compile much faster this way. Two units share most of
# pybind11's templates, and still keep two cores busy.
set_target_properties(cellfree_python PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 7)
target_compile_options(cellfree_python PRIVATE -O1)
target_link_libraries(cellfree_python PRIVATE gnuradio-cellfree)

# With <build>/python on PYTHONPATH, the sources run in place through links.
set(build_package ${PROJECT_BINARY_DIR}/python/gnuradio/cellfree)
file(MAKE_DIRECTORY ${build_package})
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     *.py *.pyi py.typed */__init__.py)
list(TRANSFORM sources REPLACE "/__init__.py$" "")
foreach(source IN LISTS sources)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${build_package}/${source} SYMBOLIC)
endforeach()

get_filename_component(full_package_dir ${package_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH library_from_package ${full_package_dir} ${CMAKE_INSTALL_FULL_LIBDIR})
if(SKBUILD)
    set(library_from_package .)
endif()
if(APPLE)
    set(own_folder @loader_path)
else()
    set(own_folder $ORIGIN)
endif()
set_target_properties(cellfree_python PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${build_package}
    INSTALL_RPATH "${own_folder}/${library_from_package}")

install(TARGETS cellfree_python DESTINATION ${package_dir})
install(DIRECTORY ./ DESTINATION ${package_dir}
        FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN py.typed
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
