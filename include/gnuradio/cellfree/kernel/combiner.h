// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/network.h>

#include <optional>

namespace gr::cellfree::kernel {

constexpr int64_t max_stages = 10000;

//! Below this predicted SINR a user is unheard: its symbols and its SINR are 0.
constexpr double unheard_sinr = 1e-20;

//! Settings as a user gives them: unchecked, and absent where the default will do.
struct combiner_options {
    std::optional<int64_t> mu;
    std::optional<double> theta;
    std::optional<int64_t> stages;
    std::optional<std::string> schedule;
};

//! Checked settings. At most one of mu and theta is set; neither means all APs.
struct combiner_settings {
    std::optional<size_t> mu;
    std::optional<double> theta;
    size_t stages = 0;
    bool parallel = false;
};

//! Where a combiner writes one block. No pointer may be null.
struct combiner_output {
    cfloat* symbols;   //!< [tau_c - tau_p, user], unit gain
    float* predicted;  //!< [user], linear SINR
    float* ideal;      //!< [user], linear SINR
    uint8_t* selected; //!< [user, ap]
};

enum class combiner_status { ok, unusable, diverged };

//! From data samples and channel state to the users' symbols, one block at a time.
class CELLFREE_API combiner
{
public:
    virtual ~combiner() = default;

    //! samples [tau_c - tau_p, antenna], state [user + N, antenna]. Output is finite.
    virtual combiner_status combine(const cfloat* samples,
                                    const cfloat* state,
                                    const combiner_settings& settings,
                                    const combiner_output& out) = 0;
};

//! Each symbol's error variance, [tau_c - tau_p, user]: 1 / SINR, but always finite.
CELLFREE_API void
error_variances(const dimensions& size, const float* predicted, float* variance);

//! One row of the table of receivers.
struct CELLFREE_API receiver_type {
    std::string name;
    std::vector<std::string> keys; //!< The options that it takes
    bool cancels;                  //!< Whether the ideal SINR is a claim about it
    std::unique_ptr<combiner> (*make)(const network&);

    bool takes(const std::string& key) const;
    combiner_settings defaults(const dimensions& size) const;
    //! `settings` with `change` applied; throws std::invalid_argument for a bad change.
    combiner_settings apply(combiner_settings settings,
                            const combiner_options& change,
                            const dimensions& size) const;
    //! The options that would give these settings.
    combiner_options describe(const combiner_settings& settings) const;
    //! Throws std::invalid_argument unless this receiver takes the key.
    void require_key(const std::string& key) const;
};

CELLFREE_API const std::vector<receiver_type>& receiver_types();
//! Throws std::invalid_argument for an unknown name.
CELLFREE_API const receiver_type& find_receiver(const std::string& name);

} // namespace gr::cellfree::kernel
