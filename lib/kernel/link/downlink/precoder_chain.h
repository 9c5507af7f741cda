// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/link/receive_chain.h"
#include "power_limiter.h"

#include <gnuradio/cellfree/math/workers.h>

#include <atomic>

namespace gr::cellfree::kernel {

//! Where one coherence block comes from and goes to. Any output may be null.
struct precoder_buffers {
    const cfloat* received; //!< [tau_c, antenna], for its pilots
    const cfloat* state;    //!< [user + N, antenna], in place of the estimate; or null
    const cfloat* data;     //!< [tau_d, user]; only with `samples`
    cfloat* samples;        //!< [downlink pilots and data, antenna]
    cfloat* weights;        //!< [user, antenna]
    float* power_mw;        //!< [ap]
    uint8_t* selected;      //!< [user, ap]
};

//! A linear receiver run backwards: its weights, a power plan, and the APs' limits.
class CELLFREE_API precoder_chain
{
public:
    //! `net` must be a downlink. The result does not depend on `threads`.
    precoder_chain(const network& net,
                   const receiver_entry& receiver,
                   const option_map& given,
                   power_planner planner,
                   int64_t threads);
    ~precoder_chain();

    //! For any thread. It applies at the next follow(), with a new plan.
    void configure(const option_map& change);
    //! Before each batch. Returns whether there is a new plan.
    bool follow(const network& net, bool estimates);
    //! Blocks in their order. `met` is told what happens to them.
    void process(view<const precoder_buffers> blocks,
                 const std::function<void(event)>& met);

    const power_plan& plan() const { return d_plan; }
    const detector_stage& detection() const { return d_chain.detection(); }
    size_t threads() const { return d_workers.size(); }

private:
    struct lane;
    void renew_plan(const network& net);
    void weigh(lane& own, size_t worker, const precoder_buffers& block);
    void send(lane& own, const precoder_buffers& block) const;

    const dimensions d_size;
    receive_chain d_chain;
    workers d_workers;
    std::vector<lane> d_lanes; // The blocks that are under way at once
    const std::vector<cfloat> d_pilots;
    power_limiter d_limiter;

    const power_planner d_planner;
    power_plan d_plan;
    matrix<float> d_scales; // [user, antenna]
    std::optional<std::pair<knowledge, shared_part<precoding_plan>>> d_planned_for;
    std::atomic<bool> d_is_reconfigured{ false };
};

} // namespace gr::cellfree::kernel
