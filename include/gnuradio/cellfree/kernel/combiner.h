// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/events.h>
#include <gnuradio/cellfree/kernel/network.h>
#include <gnuradio/cellfree/kernel/settings.h>

#include <functional>
#include <gnuradio/cellfree/detection/receiver_class.h>
#include <gnuradio/cellfree/model/sinr.h>

namespace gr::cellfree::kernel {

struct combiner_input {
    const cfloat* samples; //!< [tau_c - tau_p, antenna]
    const cfloat* state;   //!< [user + N, antenna]
    //! [user], or null: what a refined estimate's mixing of users adds to 1 / SINR.
    const float* mixing = nullptr;
};

//! Where a combiner writes one block.
struct combiner_output {
    cfloat* symbols;           //!< [tau_c - tau_p, user], unit gain; null for none
    float* predicted;          //!< [user], linear SINR
    float* ideal;              //!< [user], linear SINR
    uint8_t* selected;         //!< [user, ap]
    float* variance = nullptr; //!< [tau_c - tau_p, user], or null: each symbol's error
};

//! What an adaptive combiner has chosen, and what that has cost since it began.
struct adaptation_report {
    combiner_settings settings;
    bool reached = true;
    uint64_t searches = 0;
    // Means over blocks, in complex multiplications per symbol time.
    double multiplications = 0;
    double search_multiplications = 0;

    //! The stages, and mu or theta.
    option_map choice() const
    {
        option_map options = settings.describe();
        options.erase("schedule");
        options.erase("weights");
        return options;
    }
};

//! From data samples and channel state to the users' symbols, one block at a time.
class CELLFREE_API combiner
{
public:
    virtual ~combiner() = default;

    //! The output is always finite.
    virtual outcome combine(const combiner_input& in,
                            const combiner_settings& settings,
                            const combiner_output& out) = 0;

    /*!
     * Complex multiplications per symbol time that the last block would take with this
     * many selected pairs of antenna and user: the work on each symbol, plus its share of
     * any work per block.
     */
    virtual double multiplications(size_t links, const combiner_settings&) const
    {
        return links;
    }

    //! Null unless the last block's settings were adapted.
    virtual const adaptation_report* adaptation() const { return nullptr; }
};

//! One row of the table of receivers.
struct CELLFREE_API receiver_type {
    std::string name;
    std::vector<std::string> keys; //!< The options that it takes
    receiver_class figures;
    std::function<std::unique_ptr<combiner>(const network::sptr&)> make;
    option_map presets = {};  //!< Defaults that differ from those of combiner_settings
    bool distributed = false; //!< Whether the APs combine before they send

    //! Whether it has a figure of this kind: "measured", "predicted" or "ideal".
    bool gives(const std::string& kind, const network& net) const;
    bool takes(const std::string& key) const;
    combiner_settings defaults(const dimensions& size) const;
    //! `settings` with `change` applied; throws std::invalid_argument for a bad change.
    combiner_settings apply(const combiner_settings& settings,
                            const option_map& change,
                            const dimensions& size) const;
    //! The options that would give these settings.
    option_map describe(const combiner_settings& settings) const;
};

CELLFREE_API const std::vector<receiver_type>& receiver_types();
//! Throws std::invalid_argument for an unknown name.
CELLFREE_API const receiver_type& find_receiver(const std::string& name);

//! A linear receiver whose weights come from the caller.
CELLFREE_API receiver_type custom_receiver(const std::string& name,
                                           const weight_function& weights);

} // namespace gr::cellfree::kernel
