// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/math/workers.h>

#include "checks.h"

#include <unistd.h>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

namespace gr::cellfree::kernel {

namespace {

//! Waking a sleeping core takes as long as a small block, so it first stays awake a
//! little.
template <class Ready>
void await(std::condition_variable& signal,
           std::unique_lock<std::mutex>& lock,
           Ready ready)
{
    using clock = std::chrono::steady_clock;
    const auto bedtime = clock::now() + std::chrono::microseconds(200);
    while (!ready() && clock::now() < bedtime) {
        lock.unlock();
        for (int i = 0; i < 8; ++i)
            std::this_thread::yield();
        lock.lock();
    }
    signal.wait(lock, ready);
}

} // namespace

struct workers::team {
    ~team()
    {
        {
            std::lock_guard lock(mutex);
            closing = true;
        }
        work_to_do.notify_all();
        for (auto& thread : threads)
            thread.join();
    }

    void serve(size_t worker)
    {
        std::unique_lock lock(mutex);
        for (;;) {
            await(work_to_do, lock, [this] { return closing || next < count; });
            if (closing)
                return;
            work(worker, lock);
            if (busy == 0)
                all_done.notify_one();
        }
    }

    void work(size_t worker, std::unique_lock<std::mutex>& lock)
    {
        ++busy;
        while (next < count) {
            // Neighbours in time are far apart in memory, or they would fault the same
            // pages.
            const size_t ways = threads.size() + 1, way = next % ways;
            const size_t index =
                way * (count / ways) + std::min(way, count % ways) + next / ways;
            ++next;
            lock.unlock();
            try {
                (*job)(index, worker);
                lock.lock();
            } catch (...) {
                lock.lock();
                failure = failure ? failure : std::current_exception();
                next = count;
            }
        }
        --busy;
    }

    const pid_t process = getpid();
    std::vector<std::thread> threads;
    std::mutex mutex;
    std::condition_variable work_to_do, all_done;
    const std::function<void(size_t, size_t)>* job = nullptr;
    size_t next = 0, count = 0, busy = 0;
    std::exception_ptr failure;
    bool closing = false;
};

workers::workers(int64_t threads)
    : d_size(checked_count("threads", threads, 1, max_threads))
{
}

workers::~workers() { forget_team_after_fork(); }

// A forked process has none of the threads, and would wait for them forever.
void workers::forget_team_after_fork()
{
    if (d_team && d_team->process != getpid())
        static_cast<void>(d_team.release());
}

void workers::share(size_t count, const std::function<void(size_t, size_t)>& job)
{
    if (d_size == 1 || count <= 1) {
        for (size_t index = 0; index < count; ++index)
            job(index, 0);
        return;
    }
    forget_team_after_fork();
    if (!d_team)
        d_team = std::make_unique<team>();
    team& all = *d_team;
    while (all.threads.size() + 1 < d_size)
        all.threads.emplace_back(&team::serve, &all, all.threads.size() + 1);

    std::unique_lock lock(all.mutex);
    all.job = &job;
    all.next = 0;
    all.count = count;
    all.work_to_do.notify_all();
    all.work(0, lock);
    await(all.all_done, lock, [&] { return all.busy == 0; });
    if (all.failure)
        std::rethrow_exception(std::exchange(all.failure, nullptr));
}

} // namespace gr::cellfree::kernel
