# SPDX-License-Identifier: GPL-3.0-or-later

get_filename_component(full_python_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH PACKAGES_FROM_BIN ${CMAKE_INSTALL_FULL_BINDIR} ${full_python_dir})
configure_file(cellfree.in cellfree @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/cellfree TYPE BIN)
