// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/linear/linear_block.h"
#include "local_combiners.h"

namespace gr::cellfree::kernel {

/*!
 * Draws so many blocks of estimates from the network's statistics, and so never sees
 * those of the link. For each, it makes the `local` combiners and then calls `learn`.
 */
void train(const knowledge& known,
           local_combiners& local,
           uint64_t blocks,
           const std::function<void(const linear_block<double>&)>& learn);

} // namespace gr::cellfree::kernel
