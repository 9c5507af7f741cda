// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/link/receive_chain.h"
#include "slot_format.h"
#include <gnuradio/cellfree/math/workers.h>
#include <gnuradio/cellfree/meters/goodput_meter.h>

namespace gr::cellfree::kernel {

class refiner;
class user_decoder;
class symbols_by_user;
struct link_priors;
struct slot_prior;
struct user_workspace;

/*!
 * Where one slot comes from and goes to. Each has a first axis over the slot's blocks.
 * With turbo, a user's symbols, variances and predicted SINR are those that its decoder
 * saw last.
 */
struct slot_buffers {
    const cfloat* received; //!< [tau_c, antenna]
    const cfloat* state;    //!< [user + N, antenna], in place of the estimate; or null
    cfloat* symbols;        //!< [tau_c - tau_p, user]
    float* variance;        //!< The same shape
    float* predicted;       //!< [user]
    float* ideal;           //!< [user]
    uint8_t* selected;      //!< [user, ap]
};

struct decoded_slot {
    slot_feedback feedback;
    std::vector<delivery> deliveries; //!< [user]
    //! [user]: the grant's payload_bits, one per byte, until the next slot. Null unless
    //! ok.
    std::vector<const uint8_t*> payloads;
    //! How many of the slot's blocks have met each `event`.
    std::array<size_t, event_texts.size()> events{};
};

//! A receive_chain and the users' decoders, a slot at a time. With turbo=N they form a
//! loop.
class CELLFREE_API coded_chain
{
public:
    //! Throws std::invalid_argument for a bad spec. The result does not depend on
    //! `threads`.
    coded_chain(const network& net,
                const receiver_entry& receiver,
                const option_map& given,
                int64_t threads);
    ~coded_chain();

    /*!
     * `net` is the network in force in this slot. Throws std::invalid_argument for a
     * grant that does not fit it. The result lasts until the next call.
     */
    const decoded_slot&
    decode(const network& net, const grant& given, const slot_buffers& slot);

    detector_stage& detection() { return d_chain.detection(); }
    const detector_stage& detection() const { return d_chain.detection(); }

private:
    struct block_state;

    template <class Job>
    void for_each_block(size_t threads, const Job& job);
    void estimate(size_t block, size_t worker, const slot_buffers& slot);
    void detect(size_t block, size_t worker, const slot_buffers& slot, size_t pass);
    void track(const network& net, const grant& given, const slot_buffers& slot);
    void decode_users(const slot_buffers& slot, bool is_last);
    size_t passes() const { return std::max<size_t>(d_turbo_passes, 1); }
    bool has_stalled() const;
    void finish(const grant& given, const slot_buffers& slot);
    double expected_sinr(size_t user) const;
    double effort() const;

    const slot_format d_slot;
    const dimensions d_size;
    receive_chain d_chain;
    const size_t d_turbo_passes;
    workers d_workers;
    std::vector<block_state> d_blocks;
    std::vector<user_decoder> d_users;
    std::vector<user_workspace> d_workspaces; // [worker]
    std::unique_ptr<symbols_by_user> d_detected;
    decoded_slot d_result;

    // With turbo:
    std::unique_ptr<slot_prior> d_prior;
    kernel_set<knowledge, refiner> d_refiners;
    std::vector<link_priors> d_links; // One, or one per block if they are learned
    std::vector<std::vector<cfloat>> d_unfitted, d_means; // [worker]
    std::vector<double> d_progress;                       // [pass]
};

} // namespace gr::cellfree::kernel
