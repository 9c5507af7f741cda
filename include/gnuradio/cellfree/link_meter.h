// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>
#include <gnuradio/cellfree/meters/meter.h>

namespace gr::cellfree {

/*!
 * Per-user SINR and spectral efficiency, per block and averaged.
 *
 * Inputs: the symbols; the sent data, unless a seed makes it again; then optionally a
 * combiner's predicted SINR, ideal SINR and selection.
 * Optional outputs: 0 SINR in dB, 1 sum SE, both of the chosen kind.
 * The "report" port sends the averages every report_blocks blocks and at the end.
 * On a link that adapts its MCS, the averages start again when the warm-up ends.
 */
class CELLFREE_API link_meter : public framed_block
{
public:
    using sptr = std::shared_ptr<link_meter>;

    static sptr make(network::sptr net,
                     std::optional<uint64_t> seed = std::nullopt,
                     const std::string& kind = "measured",
                     int64_t report_blocks = 100);

    //! The mean since the start or reset(); none while there is no figure of this kind.
    virtual std::optional<kernel::figures> average(const std::string& kind) const = 0;
    //! The last block's figures.
    virtual std::optional<kernel::figures> latest(const std::string& kind) const = 0;
    //! The mean number of APs per user; none without the selection input.
    virtual std::optional<double> aps_selected() const = 0;
    virtual void reset() = 0;

protected:
    using framed_block::framed_block;
};

/*!
 * A link_meter for a receiver that does not know what was sent, so nothing is measured.
 * Inputs: a combiner's predicted SINR; optionally its ideal SINR and selection.
 */
class CELLFREE_API predicted_meter : public link_meter
{
public:
    using sptr = std::shared_ptr<predicted_meter>;

    static sptr make(network::sptr net, int64_t report_blocks = 100);

protected:
    using link_meter::link_meter;
};

} // namespace gr::cellfree
