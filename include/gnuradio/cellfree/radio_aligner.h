// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

//! A time as radios tag it.
struct radio_time {
    uint64_t seconds = 0;
    double fraction = 0;
};

/*!
 * From one scalar port per antenna of some APs to numbered coherence blocks of all
 * antennas.
 *
 * With OFDM it gives slots of time samples instead, for a burst_detector.
 *
 * Each rx_time tag places its port's samples on a common time line, on which block 0
 * begins at `start`, or else at the earliest first sample. An AP that lacks any sample of
 * a block is absent from it, with zeros, as are the APs that have no ports.
 */
class CELLFREE_API radio_aligner : public gr::block
{
public:
    using sptr = std::shared_ptr<radio_aligner>;

    //! The samples are multiplied by `scale`. The rate is that at the inputs. A stock
    //! decimator passes rx_rate on unchanged, so its factor is needed as `decimation`.
    static sptr make(network::sptr net,
                     const std::vector<size_t>& aps,
                     double sample_rate_hz,
                     std::optional<radio_time> start,
                     float scale,
                     double decimation = 1);

    //! "blocks", "late_starts", "gaps", "absences" (of an AP from a block),
    //! "dropped_samples".
    virtual std::map<std::string, uint64_t> counts() const = 0;
    //! Why this block ended the flowgraph; empty if it did not.
    virtual std::string error() const = 0;

protected:
    using block::block;
};

//! Received samples with `aps` taken from input 1, and all others from input 0.
class CELLFREE_API ap_mixer : public framed_block
{
public:
    using sptr = std::shared_ptr<ap_mixer>;

    static sptr make(network::sptr net, const std::vector<size_t>& aps);

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
