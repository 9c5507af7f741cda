// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/link/receive_chain.h"
#include "slot_decoder.h"

namespace gr::cellfree::kernel {

class refiner;
struct link_priors;

//! A receive_chain and the users' decoders, a slot at a time. With turbo=N they form a
//! loop.
class CELLFREE_API coded_chain final : public slot_decoder
{
public:
    //! Throws std::invalid_argument for a bad spec. The result does not depend on
    //! `threads`.
    coded_chain(const network& net,
                const receiver_entry& receiver,
                const option_map& given,
                int64_t threads);
    ~coded_chain() override;

    //! From the slot's received samples; it writes all the other buffers.
    const decoded_slot&
    decode(const network& net, const grant& given, const slot_buffers& slot) override;

    detector_stage* detection() override { return &d_chain.detection(); }

private:
    struct block_state;

    template <class Job>
    void for_each_block(size_t threads, const Job& job);
    void estimate(size_t block, size_t worker, const slot_buffers& slot);
    void detect(size_t block, size_t worker, const slot_buffers& slot, size_t pass);
    void track(const network& net, const grant& given, const slot_buffers& slot);
    void run_decoders(const slot_buffers& slot, bool is_last);
    bool has_stalled() const;
    size_t passes() const override { return std::max<size_t>(d_turbo_passes, 1); }
    double loop_gain_db(size_t user) const override;

    receive_chain d_chain;
    const size_t d_turbo_passes;
    std::vector<block_state> d_blocks;

    // With turbo:
    std::unique_ptr<slot_prior> d_prior;
    kernel_set<knowledge, refiner> d_refiners;
    std::vector<link_priors> d_links; // One, or one per block if they are learned
    std::vector<std::vector<cfloat>> d_unfitted, d_means; // [worker]
    std::vector<double> d_progress;                       // [pass]
};

} // namespace gr::cellfree::kernel
