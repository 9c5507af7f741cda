// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The kernels behind the table of receivers.

#include <gnuradio/cellfree/detection/combiner.h>

namespace gr::cellfree::kernel {

std::unique_ptr<combiner> make_matched_filter(const network::sptr& net);
std::unique_ptr<combiner> make_mmse(const network::sptr& net);
std::unique_ptr<combiner> make_mmse_on_all_aps(const network::sptr& net);
std::unique_ptr<combiner> make_pmmse(const network::sptr& net);
std::unique_ptr<combiner> make_przf(const network::sptr& net);
std::unique_ptr<combiner> make_local_mr(const network::sptr& net);
std::unique_ptr<combiner> make_lmmse(const network::sptr& net);
std::unique_ptr<combiner> make_lpmmse(const network::sptr& net);
std::unique_ptr<combiner> make_mmse_sic(const network::sptr& net);
std::unique_ptr<combiner> make_folded_japsic(const network::sptr& net);
//! Sparse where that pays, and otherwise folded.
std::unique_ptr<combiner> make_japsic(const network::sptr& net);
//! Gives `fixed` the settings that meet the goal, whenever there is one.
std::unique_ptr<combiner> make_adaptive(const network::sptr& net,
                                        std::unique_ptr<combiner> fixed);

} // namespace gr::cellfree::kernel
