// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver_stages.h"

namespace gr::cellfree::kernel {

//! A stage that a receiver can have, in the order of the chain.
struct stage_type {
    std::string name; //!< "estimator", "combiner", "tracker" or "decoder"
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
    float* mixing;             //!< [user]: the rest of that state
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
                  int64_t threads,
                  bool is_coded = false);

    //! Prepares for blocks of this network. Unless it `estimates`, their states are
    //! given.
    void follow(const network& net, bool estimates);
    //! How many workers may call receive() at once.
    size_t threads() const { return d_detector->threads(); }
    //! The stages up to the detector. Returns what the estimator and the detector met.
    std::array<outcome, 2> receive(size_t worker, const block_buffers& block);

    //! The detector alone, for a caller that has the state. It gets only the data
    //! `samples`.
    outcome detect(size_t worker,
                   const cfloat* samples,
                   const channel_state& state,
                   const block_buffers& block);

    const estimator_stage& estimation() const { return *d_estimator; }
    detector_stage& detection() { return *d_detector; }
    const detector_stage& detection() const { return *d_detector; }
    //! It follows the detector, and takes whole frames. Null without tracking.
    const tracker_stage* tracking() const { return d_tracker ? &*d_tracker : nullptr; }

    //! For coded_chain, which adds that stage.
    const settings& decoding() const { return d_decoding; }

private:
    const dimensions d_size;
    std::optional<estimator_stage> d_estimator;
    std::optional<detector_stage> d_detector;
    std::optional<tracker_stage> d_tracker;
    settings d_decoding;
    bool d_estimates = true;
};

} // namespace gr::cellfree::kernel
