// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "batch.h"
#include <gnuradio/cellfree/math/workers.h>

#include <mutex>

namespace gr::cellfree::bindings {

using kernel::network;

//! Runs batches of blocks without the GIL, on threads, and as the network changes.
class batch_runner
{
public:
    batch_runner(const network::sptr& net, int64_t threads)
        : d_workers(threads), d_first(net), d_now(net)
    {
    }

    const network& first_network() const { return *d_first; }
    size_t threads() const { return d_workers.size(); }

    //! Calls stretch(network, begin, end) for each run of blocks that has one network.
    template <class Stretch>
    void run(uint64_t first, size_t blocks, const Stretch& stretch)
    {
        py::gil_scoped_release release;
        std::lock_guard one_caller(d_lock);
        const kernel::timeline& future = d_first->future();
        for (size_t begin = 0, end = blocks; begin < blocks; begin = end) {
            if (const uint64_t period = future.update_blocks)
                end = std::min(blocks, begin + period - (first + begin) % period);
            if (const uint64_t epoch = future.epoch_of(first + begin); epoch != d_epoch) {
                const network::sptr next = future.network_in(epoch);
                d_first->require_replaceable_by(*next);
                d_now = next;
                d_epoch = epoch;
            }
            stretch(*d_now, begin, end);
        }
    }

    //! For a stretch: calls job(worker, block) for every `step`th, on all `threads` or
    //! one.
    template <class Job>
    void share(size_t begin, size_t end, size_t step, size_t threads, const Job& job)
    {
        const auto timed_job = [&](size_t index, size_t worker) {
            timed([&] { job(worker, begin + index * step); });
        };
        if (threads > 1)
            return d_workers.run((end - begin) / step, timed_job);
        for (size_t index = 0; index < (end - begin) / step; ++index)
            timed_job(index, 0);
    }

private:
    kernel::workers d_workers;
    const network::sptr d_first;
    network::sptr d_now;
    uint64_t d_epoch = 0;
    std::mutex d_lock;
};

} // namespace gr::cellfree::bindings
