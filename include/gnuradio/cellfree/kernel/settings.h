// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/network.h>

#include <map>
#include <optional>
#include <variant>
#include <gnuradio/cellfree/model/option_map.h>

namespace gr::cellfree::kernel {

constexpr int64_t max_stages = 10000;

enum class adapt_rule { off, mu, theta };

//! A combiner's checked settings.
struct CELLFREE_API combiner_settings {
    //! At most one of mu, theta and cluster is set; none means all APs.
    std::optional<size_t> mu;
    std::optional<double> theta;
    bool cluster = false;
    bool lsfd = true; //!< weights=lsfd, for a distributed receiver
    size_t stages = 0;
    bool parallel = false;
    bool soft = false; //!< decisions=soft

    //! Unless off, the combiner picks the stages and this rule's value itself.
    adapt_rule adapt = adapt_rule::off;
    std::optional<double> target_db; //!< None: peak_share of the highest sum SE
    double peak_share = 0.985;
    size_t stage_limit = 15;

    bool selects() const { return mu || theta || cluster; }

    //! JAPSIC's cost per symbol time: each stage filters and cancels once per link.
    double multiplications(size_t links) const
    {
        return links * (2.0 * (stages + 1) - parallel + (soft ? 6 : 0));
    }

    //! These with `change` applied; throws std::invalid_argument for a bad change.
    combiner_settings with(const option_map& change, const dimensions& size) const;
    //! Throws std::invalid_argument unless this network and so many threads allow them.
    void require_support(const network& net, size_t threads) const;
    //! The options that are in force.
    option_map describe() const;
};

} // namespace gr::cellfree::kernel
