// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

#include <vector>

namespace gr::cellfree::kernel {

//! The recent samples of one radio's antennas, by their number in the stream.
class sample_history
{
public:
    explicit sample_history(size_t antennas) : d_samples(antennas) {}

    size_t antennas() const { return d_samples.size(); }
    int64_t end() const { return d_first + d_samples[0].size(); }
    const cfloat* at(size_t antenna, int64_t time) const
    {
        return &d_samples[antenna][time - d_first];
    }

    //! A sample that is not finite, or is absurdly large, becomes 0.
    void append(const cfloat* const* antennas, size_t count);
    void forget_before(int64_t time);
    //! The next sample has this number, and so much silence comes before it.
    void restart_at(int64_t time, size_t silence);

private:
    std::vector<std::vector<cfloat>> d_samples;
    int64_t d_first = 0;
};

} // namespace gr::cellfree::kernel
