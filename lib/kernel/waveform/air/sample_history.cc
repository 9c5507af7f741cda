// SPDX-License-Identifier: GPL-3.0-or-later
#include "sample_history.h"

#include "kernel/math/simd/operations.h"

namespace gr::cellfree::kernel {

void sample_history::append(const cfloat* const* antennas, size_t count)
{
    for (std::vector<cfloat>& own : d_samples) {
        const cfloat* fresh = *antennas++;
        const auto first = own.insert(own.end(), fresh, fresh + count);
        if (!simd::usable(fresh, count))
            std::replace_if(
                first, own.end(), [](cfloat x) { return !(std::norm(x) < 1e30f); }, 0);
    }
}

void sample_history::forget_before(int64_t time)
{
    if (2 * (std::min(time, end()) - d_first) < int64_t(d_samples[0].size()))
        return;
    const int64_t count = std::min(time, end()) - d_first;
    for (std::vector<cfloat>& own : d_samples)
        own.erase(own.begin(), own.begin() + count);
    d_first += count;
}

void sample_history::restart_at(int64_t time, size_t silence)
{
    d_first = time - silence;
    for (std::vector<cfloat>& own : d_samples)
        own.assign(silence, 0);
}

} // namespace gr::cellfree::kernel
