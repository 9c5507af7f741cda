// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

namespace gr::cellfree::kernel {

//! out = left right, or left^T right.
void multiply_real(matrix<float>& out,
                   const matrix<float>& left,
                   const matrix<float>& right,
                   bool transpose_left = false);

} // namespace gr::cellfree::kernel
