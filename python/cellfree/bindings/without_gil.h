// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Setting up for a large network takes minutes. Meanwhile Python's other threads must
// run, to show progress or to keep a Dask worker connected.

#include <pybind11/pybind11.h>

#include <utility>

namespace gr::cellfree::bindings {

//! T(arguments...). The arguments are converted before, and must not be Python objects.
template <class T, class... Arguments>
T construct_without_gil(Arguments&&... arguments)
{
    const pybind11::gil_scoped_release release;
    return T(std::forward<Arguments>(arguments)...);
}

//! The same for Block::make.
template <class Block, class... Arguments>
auto make_without_gil(Arguments&&... arguments)
{
    const pybind11::gil_scoped_release release;
    return Block::make(std::forward<Arguments>(arguments)...);
}

} // namespace gr::cellfree::bindings
