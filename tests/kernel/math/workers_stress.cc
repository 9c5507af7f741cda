// SPDX-License-Identifier: GPL-3.0-or-later
// Drives the thread pool through all that it promises. The jobs write plain memory, so
// the thread sanitizer reports any hand-over that the pool does not order.
#include <gnuradio/cellfree/math/workers.h>

#include <atomic>
#include <chrono>
#include <cstdio>
#include <numeric>
#include <stdexcept>
#include <thread>
#include <vector>

using gr::cellfree::kernel::workers;

namespace {

int failures = 0;

void expect(bool holds, const char* claim)
{
    if (!holds) {
        ++failures;
        std::printf("not true: %s\n", claim);
    }
}

void run_each_index_once(workers& team, size_t count)
{
    std::vector<int> by_index(count);
    std::vector<size_t> by_worker(team.size());
    team.run(count, [&](size_t index, size_t worker) {
        ++by_index.at(index);
        ++by_worker.at(worker);
        std::this_thread::yield();
    });
    expect(by_index == std::vector<int>(count, 1), "each index runs once");
    expect(std::accumulate(by_worker.begin(), by_worker.end(), size_t{ 0 }) == count,
           "no two jobs share a worker's number");
}

//! Each job waits for all the others, so this ends only if every thread takes one.
void use_every_thread(workers& team)
{
    std::atomic<size_t> arrived{ 0 };
    std::vector<int> by_worker(team.size());
    team.run(team.size(), [&](size_t, size_t worker) {
        // Relaxed, so that this counter orders nothing on the pool's behalf.
        arrived.fetch_add(1, std::memory_order_relaxed);
        while (arrived.load(std::memory_order_relaxed) < team.size())
            std::this_thread::yield();
        ++by_worker.at(worker);
    });
    expect(by_worker == std::vector<int>(team.size(), 1), "every thread takes a job");
}

void fail_in_several_jobs(workers& team)
{
    std::vector<int> started(40);
    bool thrown = false;
    try {
        team.run(started.size(), [&](size_t index, size_t) {
            started[index] = 1;
            std::this_thread::yield();
            if (index % 3 == 0)
                throw std::runtime_error("a job failed");
        });
    } catch (const std::runtime_error&) {
        thrown = true;
    }
    expect(thrown, "a job's exception reaches the caller");
    expect(std::accumulate(started.begin(), started.end(), 0) > 0, "a job has run");
}

} // namespace

int main()
{
    for (int64_t threads : { 1, 2, 3, 8 })
        for (int life = 0; life < 5; ++life) {
            workers team(threads);
            for (size_t count = 0; count < 20; ++count)
                run_each_index_once(team, count);
            fail_in_several_jobs(team);
            use_every_thread(team);
            // By now the threads have stopped spinning, and sleep.
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
            use_every_thread(team);
            std::thread([&] { run_each_index_once(team, 50); }).join();
        }
    std::printf("%d failures\n", failures);
    return failures > 0;
}
