// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/small_matrix.h"
#include "kernel/model/channel_state.h"
#include "kernel/model/options.h"
#include "kernel/model/plugins.h"
#include "kernel/model/soft_symbols.h"
#include <gnuradio/cellfree/model/events.h>
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

// clang-format off
namespace options {

inline const option estimator =
    option::choice("estimator", "auto", { "known", "learned", "ls", "auto", "perfect" },
    "How the channel is estimated. known is MMSE with the network's gains, learned is "
    "MMSE with gains and noise from the stream, and ls is least squares. auto is "
    "known if the network has gains, and otherwise learned. perfect is a baseline, "
    "which takes the emulator's true channel in place of an estimate.")
    .needing(need::estimator).fixed_while_running().dense_only({ "known", "perfect" });

inline const option refine = option::whole("refine", 0, 0, 1000,
    "Rounds in which the data symbols improve the channel estimate.")
    .in("rounds").needing(need::estimator).dense_only();

} // namespace options
// clang-format on

struct estimator_input {
    const cfloat* received; //!< [tau_c, antenna]
    const settings& chosen;
    const modulation_plan& modulation;
    const soft_symbols* prior = nullptr; //!< Only refinement looks at the data
};

struct estimator_target {
    writable_state state;               //!< With its mixing
    cfloat* error_covariance = nullptr; //!< [user * N, antenna], or null
};

//! What an estimate from the pilots assumed of the links, with the users' powers.
struct link_beliefs {
    std::function<void(size_t ap, size_t user, small_matrix&)> covariance;
    const std::vector<cdouble>& means; //!< [user, antenna]; empty if all are 0
    const cfloat* errors;              //!< Of that estimate, as in estimator_target
};

//! From a coherence block's samples to its channel state.
class state_estimator
{
public:
    virtual ~state_estimator() = default;

    //! Announces the blocks of the next calls, for an estimator that takes them at once.
    virtual void expect(const plugins::inputs& /* received */) {}
    //! An unusable block is treated as if no AP were present.
    virtual outcome estimate(const estimator_input& in, const estimator_target& out) = 0;
    /*!
     * A short cut for a caller that is about to read the data anyway: it judges the block
     * by its pilots, and estimate() must follow if the data prove unusable. Returns
     * nothing, having done nothing, if the estimate depends on the data.
     */
    virtual std::optional<outcome> estimate_unchecked(const estimator_input&,
                                                      const estimator_target&)
    {
        return std::nullopt;
    }
    //! Those of the last estimate.
    virtual link_beliefs beliefs() = 0;

    // An estimator that learns takes its blocks in order, and puts out states in units of
    // the noise that it has found.

    //! Null unless it learns; else each antenna's noise amplitude in the input's units.
    virtual const std::vector<float>* noise_rms() const { return nullptr; }
    //! The last block's samples [tau_c, antenna], in the units of its state.
    virtual const cfloat* samples(const cfloat* received) const { return received; }
    virtual void to_input_units(const writable_state&) const {}
    //! Goes on with other pilots and keeps what it has learned, or returns false.
    virtual bool follow(const shared_part<pilot_plan>&) { return false; }
};

//! MMSE with the network's statistics, from pilots that users may share.
std::unique_ptr<state_estimator> make_known_estimator(const knowledge& known);
//! Learns gains and noise from the stream. Unless it `weighs`, it gives least squares.
std::unique_ptr<state_estimator> make_learned_estimator(const pilot_plan& pilots,
                                                        bool weighs);
//! `known` must outlive it, and may change between batches.
std::unique_ptr<state_estimator> make_own_estimator(const plugins& own,
                                                    const network::sptr& known);
//! Adds the rounds of options::refine to any estimator.
std::unique_ptr<state_estimator>
add_refinement(std::unique_ptr<state_estimator> from_pilots,
               const shared_part<pilot_plan>& pilots);

//! Whether options::estimator means one that learns; throws if it needs absent gains.
bool estimator_learns(const settings& chosen, const link_statistics& links);
//! The estimator that options::estimator names, with refinement.
std::unique_ptr<state_estimator> make_estimator(const settings& chosen,
                                                const knowledge& known);

} // namespace gr::cellfree::kernel
