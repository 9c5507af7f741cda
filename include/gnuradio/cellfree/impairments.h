// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

/*!
 * Imperfect radios on one side of the air: before an emulator for the users, and behind
 * it for the APs. It works on symbols, or on time samples if the network has OFDM.
 */
class CELLFREE_API impairments : public framed_block
{
public:
    using sptr = std::shared_ptr<impairments>;
    static sptr
    make(network::sptr net, const kernel::impairment_table& radios, uint64_t seed = 0);

    //! Values as in the table, from the next frame on; throws and keeps the old if they
    //! are bad.
    virtual void set_values(const std::vector<double>& values) = 0;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
