// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>
#include <gnuradio/cellfree/meters/error_counter.h>

namespace gr::cellfree {

/*!
 * Bit and symbol errors, EVM, and the rate that the LLRs support.
 *
 * Inputs: the symbols; the sent data, unless a seed makes it again; then optionally a
 * combiner's error variances. Optional outputs, as totals so far: 0 the bit error rate,
 * 1 the EVM, 2 that rate. The "report" port sends all totals, as link_meter's does.
 */
class CELLFREE_API error_meter : public framed_block
{
public:
    using sptr = std::shared_ptr<error_meter>;

    static sptr make(network::sptr net,
                     std::optional<uint64_t> seed = std::nullopt,
                     int64_t report_blocks = 100);

    //! Of one user, or of all together.
    virtual kernel::error_counter::named_figures
    totals(std::optional<int64_t> user = std::nullopt) const = 0;
    virtual void reset() = 0;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
