// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "batch.h"
#include <gnuradio/cellfree/math/workers.h>

#include <mutex>

namespace gr::cellfree::bindings {

using kernel::network;

/*!
 * Runs batches without the GIL, on threads that each have a Kernel for its scratch
 * memory. The kernels are made again whenever the gains follow moving users.
 */
template <class Kernel>
class kernel_pool
{
public:
    template <class... Arguments>
    kernel_pool(const network::sptr& net, int64_t threads, const Arguments&... arguments)
        : d_workers(threads),
          d_first(net),
          d_future(net->future()),
          d_make([=](const network::sptr& now) {
              return std::make_unique<Kernel>(now, arguments...);
          })
    {
        net->size().require_memory_for(threads_in_use());
        d_kernels.resize(threads_in_use());
        make_kernels(net);
    }

    size_t threads_in_use() const { return d_workers.size(); }

    //! Calls job(kernel, b) for b below `blocks`, which stands for block `first + b`.
    template <class Job>
    void run(uint64_t first, size_t blocks, const Job& job, size_t step = 1)
    {
        py::gil_scoped_release release;
        std::lock_guard one_caller(d_lock);
        for (size_t done = 0, count = blocks; done < blocks; done += count) {
            if (const uint64_t period = d_future.update_blocks) {
                count = std::min(blocks - done, period - (first + done) % period);
                if (const uint64_t epoch = d_future.epoch_of(first + done);
                    epoch != d_epoch) {
                    const network::sptr next = d_future.network_in(epoch);
                    d_first->require_replaceable_by(*next);
                    make_kernels(next);
                    d_epoch = epoch;
                }
            }
            d_workers.run(count / step, [&](size_t b, size_t worker) {
                timed([&] { job(*d_kernels[worker], done + b * step); });
            });
        }
    }

    //! The same for the first block of each frame.
    template <class Job>
    void run_frames(uint64_t first, size_t blocks, const Job& job)
    {
        d_first->require_whole_frames(first, blocks);
        run(first, blocks, job, d_first->frame_blocks());
    }

    template <class Look>
    auto look_at_first(const Look& look)
    {
        py::gil_scoped_release release;
        std::lock_guard one_caller(d_lock);
        return look(*d_kernels.front());
    }

private:
    void make_kernels(const network::sptr& net)
    {
        for (auto& kernel : d_kernels)
            kernel = d_make(net);
    }

    kernel::workers d_workers;
    const network::sptr d_first;
    const kernel::timeline d_future;
    const std::function<std::unique_ptr<Kernel>(const network::sptr&)> d_make;
    std::vector<std::unique_ptr<Kernel>> d_kernels;
    uint64_t d_epoch = 0;
    std::mutex d_lock;
};

} // namespace gr::cellfree::bindings
