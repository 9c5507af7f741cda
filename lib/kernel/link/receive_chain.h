// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver_stages.h"

namespace gr::cellfree::kernel {

//! A stage that a receiver can have, in the order of the chain.
struct stage_type {
    std::string name; //!< "estimator", "combiner" or "tracker"
    option_set options;
    bool optional; //!< It is left out unless one of its options is given
};
CELLFREE_API std::vector<stage_type> stage_types(const receiver_entry& receiver);

//! A stage's name, and the options that are in force for it.
using stage_spec = std::pair<std::string, option_map>;

/*!
 * The one place where a receiver's spec becomes its stages: receive_chain runs them on
 * arrays, and a flowgraph has a block for each. Throws std::invalid_argument for a bad
 * spec.
 */
CELLFREE_API std::vector<stage_spec> plan_stages(const receiver_entry& receiver,
                                                 const option_map& given,
                                                 const link_traits& link);

//! Where one coherence block comes from and goes to.
struct block_buffers {
    const cfloat* received;    //!< [tau_c, antenna]
    cfloat* state;             //!< [user + N, antenna]: written unless it is given
    const soft_symbols* prior; //!< Or null
    detector_figures figures;
    cfloat* symbols; //!< [tau_c - tau_p, user]; null to stop at the weights
    float* variance; //!< The same shape, or null
    cfloat* weights; //!< [antenna, user]; only without symbols
};

//! A receiver's stages on blocks that are all in memory.
class CELLFREE_API receive_chain
{
public:
    receive_chain(const network& net,
                  const receiver_entry& receiver,
                  const option_map& given,
                  int64_t threads);

    //! Prepares for blocks of this network. Unless it `estimates`, their states are
    //! given.
    void follow(const network& net, bool estimates);
    //! How many workers may call receive() at once.
    size_t threads() const { return d_detector->threads(); }
    //! The stages up to the detector. Returns what the estimator and the detector met.
    std::array<outcome, 2> receive(size_t worker, const block_buffers& block);

    const detector_stage& detection() const { return *d_detector; }
    //! It comes last, and takes whole frames. Null without tracking.
    const tracker_stage* tracking() const { return d_tracker ? &*d_tracker : nullptr; }

private:
    outcome detect(size_t worker,
                   const cfloat* received,
                   const channel_state& state,
                   const block_buffers& block);

    const dimensions d_size;
    std::optional<estimator_stage> d_estimator;
    std::optional<detector_stage> d_detector;
    std::optional<tracker_stage> d_tracker;
    bool d_estimates = true;
    matrix<float> d_mixing{ 0, 0 }; // [worker, user]
};

} // namespace gr::cellfree::kernel
