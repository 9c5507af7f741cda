// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// AP selection in vector code; equations.cc has the plain form. Other receivers use it
// too.

#include "kernel/detection/detector.h"

#include <cmath>

namespace gr::cellfree::kernel {

// clang-format off
namespace options {

inline constexpr const char* selection = "a rule for selecting APs";

inline const option mu = option::whole("mu", 50, 1, max_antennas,
    "Each user takes this many APs, those with its strongest estimates. The default "
    "is cut to the number of APs, or to links_per_user.")
    .in("APs").up_to_aps().one_of(selection).always_shown();

inline const option theta = option::real("theta", {}, 0, INFINITY,
    "Each user takes the APs whose estimated gain reaches this, and at least its "
    "strongest.")
    .in("linear gain over noise, per mW").one_of(selection);

inline const option select = option::choice("select", "all", { "all", "cluster" },
    "Each user takes all APs, or its cluster, which follows from the network's gains.")
    .one_of(selection).needing(need::gains);

} // namespace options
// clang-format on

//! Those options, of which at most one is set; none means all APs.
struct selection_rule {
    explicit selection_rule(const settings& chosen)
        : mu(chosen.given(options::mu)),
          theta(chosen.given(options::theta)),
          cluster(chosen.is(options::select, "cluster"))
    {
    }
    explicit selection_rule(const detector_input& in) : selection_rule(*in.chosen)
    {
        given = in.selection;
    }
    bool by_estimates() const { return mu || theta || given; }
    bool selects() const { return by_estimates() || cluster; }

    std::optional<size_t> mu;
    std::optional<double> theta;
    bool cluster;
    const uint8_t* given = nullptr; //!< [user, ap]
};

//! A user's estimated power at one AP, over all its antennas.
inline float ap_strength(const cfloat* g, size_t antennas)
{
    float sum = 0;
    for (size_t i = 0; i < antennas; ++i)
        sum += std::norm(g[i]);
    return sum;
}

//! Picks each user's APs: the Mu strongest, those above theta, its cluster, or all. An
//! absent AP is never among them.
class ap_selector
{
public:
    explicit ap_selector(const knowledge& known);

    //! estimate [user, link and antenna] to selected [user, link].
    void
    select(view<const cfloat> estimate, const selection_rule& rule, uint8_t* selected);

    // The two steps of select(), for a caller that goes user by user.
    void find_present_aps(view<const cfloat> estimate);
    //! Returns the user's |g|^2 per link, which is -1 for an absent one.
    const float* select_for_user(size_t user,
                                 const cfloat* row,
                                 const selection_rule& rule,
                                 uint8_t* selected);

private:
    void keep_strongest(size_t count, uint8_t* selected);
    void keep_above(double threshold, uint8_t* selected);

    knowledge d_known;
    dimensions d_size;
    std::vector<uint8_t> d_clusters; // Made when first needed
    std::vector<uint8_t> d_heard;    // [ap]
    // [link], for the user in hand:
    std::vector<uint8_t> d_present;
    std::vector<float> d_absent;
    // Padded to whole vectors with absent APs:
    std::vector<uint8_t> d_kept;
    std::vector<float> d_strength;
};

} // namespace gr::cellfree::kernel
