// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/network_tag.h>

namespace gr::cellfree {

const pmt::pmt_t& block_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_block");
    return key;
}

const pmt::pmt_t& network_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_network");
    return key;
}

const pmt::pmt_t& unmeasured_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_unmeasured");
    return key;
}

const pmt::pmt_t& mixing_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_mixing");
    return key;
}

const pmt::pmt_t& cost_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_multiplications");
    return key;
}

const pmt::pmt_t& absent_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_absent");
    return key;
}

const pmt::pmt_t& noise_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_noise");
    return key;
}

const pmt::pmt_t& burst_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_burst");
    return key;
}

const pmt::pmt_t& impaired_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_impaired");
    return key;
}

} // namespace gr::cellfree
