// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Kernels take batches of blocks. Callers pass C-ordered arrays, outputs included; each
// call checks their shapes and then works without the GIL.

#include "bindings.h"

#include <map>

namespace gr::cellfree::bindings {

using counts = std::map<std::string, size_t>;

inline const char* name(kernel::event what)
{
    return kernel::event_texts[size_t(what)].name;
}

//! An array [block, ...] of a checked type and shape, indexed by block.
template <class T>
class batch
{
public:
    batch(const py::array& values, size_t blocks, std::vector<size_t> shape)
    {
        for (size_t length : shape)
            d_step *= length;
        shape.insert(shape.begin(), blocks);
        if (!py::isinstance<array<std::remove_const_t<T>>>(values) ||
            shape != std::vector<size_t>(values.shape(), values.shape() + values.ndim()))
            throw std::invalid_argument("an array has the wrong type, order or shape");
        if constexpr (std::is_const_v<T>)
            d_data = static_cast<T*>(values.data());
        else
            d_data = static_cast<T*>(py::array(values).mutable_data());
    }
    T* operator[](size_t block) const { return d_data + block * d_step; }

private:
    T* d_data;
    size_t d_step = 1;
};

} // namespace gr::cellfree::bindings
