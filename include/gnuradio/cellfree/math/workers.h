// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>

#include <cstdint>
#include <functional>
#include <memory>

namespace gr::cellfree::kernel {

constexpr int64_t max_threads = 1024;

//! Threads that share out independent coherence blocks. The caller is worker 0.
class CELLFREE_API workers
{
public:
    //! Throws std::invalid_argument unless `threads` is from 1 to max_threads.
    explicit workers(int64_t threads);
    ~workers();

    size_t size() const { return d_size; }

    /*!
     * Calls job(index, worker) for each index below `count`, and returns when all are
     * done. An exception ends the handing out, and is thrown here. One caller at a time.
     */
    template <class Job>
    void run(size_t count, const Job& job)
    {
        share(count, std::cref(job));
    }

private:
    struct team;
    void share(size_t count, const std::function<void(size_t, size_t)>& job);
    void forget_team_after_fork();

    const size_t d_size;
    std::unique_ptr<team> d_team;
};

} // namespace gr::cellfree::kernel
