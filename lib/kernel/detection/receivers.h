// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detector.h"
#include "kernel/model/plugins.h"
#include <gnuradio/cellfree/detection/receiver_class.h>

namespace gr::cellfree::kernel {

//! Whom an AP suppresses by itself: nobody (MR), all users (L-MMSE), or those it serves.
enum class local_rule { mr, mmse, partial_mmse };

//! All that the product knows of one receiver. It stands in that receiver's own file.
struct receiver_entry {
    std::string name;  //!< In a spec
    std::string label; //!< In GRC's lists
    std::string help;
    detector_maker make;
    option_set options = {};
    receiver_class figures = receiver_class::linear;
    std::optional<local_rule> local = {}; //!< If the APs combine before they send
    bool takes_turbo = false;
    bool knows_cost = true; //!< Nothing tells what a Python function computes
    plugins own = {};
    bool takes_sparse_links = false;

    receiver_entry also_sparse() const
    {
        receiver_entry changed = *this;
        changed.takes_sparse_links = true;
        return changed;
    }
    //! Throws std::invalid_argument if it cannot work with this links_per_user.
    CELLFREE_API void require_form_of(const dimensions& size) const;
};

CELLFREE_API const std::vector<receiver_entry>& receiver_table();
//! Throws std::invalid_argument for an unknown name.
const receiver_entry& receiver_named(const std::string& name);

//! A linear receiver whose weights come from the caller.
CELLFREE_API receiver_entry receiver_from(const std::string& name,
                                          const weight_function& weights);

//! With any of its plugins. `as_known` must outlive it, and may change between batches.
std::unique_ptr<detector> make_detector(const receiver_entry& receiver,
                                        const knowledge& known,
                                        const network::sptr& as_known);

} // namespace gr::cellfree::kernel
