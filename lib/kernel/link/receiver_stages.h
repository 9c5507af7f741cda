// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/receivers.h"
#include "kernel/estimation/state_estimator.h"
#include "kernel_set.h"
#include "stage.h"
#include <gnuradio/cellfree/estimation/phase_tracker.h>
#include <gnuradio/cellfree/meters/cost.h>

namespace gr::cellfree::kernel {

// clang-format off
namespace options {

inline const option turbo = option::whole("turbo", 0, 0, 1000,
    "The most passes of the turbo loop, in which the decoder's symbols go back into the "
    "canceller and the estimator. It is for japsic and mmse, and includes the refinement "
    "that it needs.")
    .in("passes").needing(need::coding).fixed_while_running().dense_only();

inline const option ldpc_iterations = option::whole("ldpc_iterations", 20, 1, 1000,
    "The most iterations of the LDPC decoder. With turbo, this is for the last pass.")
    .in("iterations").needing(need::coding).fixed_while_running();

} // namespace options
// clang-format on

//! Received samples to channel state.
class CELLFREE_API estimator_stage final : public stage
{
public:
    static option_set options();
    estimator_stage(const network& net,
                    const option_map& given,
                    int64_t threads,
                    const plugins& own = {});

    //! Before a batch, with each of its blocks' samples in the order of their turns.
    template <class Samples>
    void expect(size_t blocks, const Samples& samples_of) const
    {
        if (!takes_batches())
            return;
        plugins::inputs frames;
        for (size_t block = 0; block < blocks; ++block)
            frames.push_back(samples_of(block));
        kernel(0).expect(frames);
    }

    state_estimator& kernel(size_t worker) const { return d_kernels[worker]; }
    estimator_input input(const cfloat* received,
                          const soft_symbols* prior = nullptr) const
    {
        return { received, chosen(), modulation(), prior };
    }
    bool takes_batches() const { return bool(d_own.estimate); }
    bool refines() const;
    //! If so it takes its blocks in order, and its states are in units of its own.
    bool learns() const { return d_learns; }

private:
    void follow_with_kernels(const network& net) override;

    const plugins d_own;
    const bool d_learns;
    kernel_set<knowledge, state_estimator> d_kernels;
};

//! Channel state and data samples to symbols.
class CELLFREE_API detector_stage final : public stage
{
public:
    detector_stage(const network& net,
                   const receiver_entry& receiver,
                   const option_map& given,
                   int64_t threads);

    detector& kernel(size_t worker) const { return d_kernels[worker]; }
    detector_input input(const channel_state& state,
                         const soft_symbols* prior = nullptr) const
    {
        return { state, &chosen(), &modulation(), prior };
    }
    //! After a batch, and before its symbols are read.
    void flush() const { kernel(0).flush(); }
    //! Adds and returns the cost of the block that this worker has just detected.
    cost account(size_t worker, const uint8_t* selected);
    bool knows_cost() const { return d_receiver.knows_cost; }
    bool has_measured_figure() const;
    //! Whether it decides on the points of the network's constellations.
    bool makes_decisions() const;
    //! Whether a block changes what becomes of the next.
    bool has_memory() const
    {
        return takes_batches() || d_options.asks_for(need::one_thread, chosen());
    }
    bool takes_batches() const { return bool(d_receiver.own.detect); }

    // For any thread:
    std::optional<cost> average_cost() const { return d_cost.average(); }
    std::optional<search_report> search() const;

private:
    void follow_with_kernels(const network& net) override;
    void keep(const search_report* report);

    const receiver_entry d_receiver;
    kernel_set<knowledge, detector> d_kernels;
    std::shared_ptr<const link_table> d_table;
    cost_tally d_cost;
    mutable std::mutex d_search_lock;
    std::optional<search_report> d_search;
};

//! Symbols to symbols whose phase drift is undone, a frame at a time.
class CELLFREE_API tracker_stage final : public stage
{
public:
    static option_set options();
    tracker_stage(const network& net, int64_t threads);

    phase_tracker& kernel(size_t worker) const { return d_kernels[worker]; }

private:
    void follow_with_kernels(const network& net) override;

    kernel_set<symbol_format, phase_tracker> d_kernels;
};

} // namespace gr::cellfree::kernel
