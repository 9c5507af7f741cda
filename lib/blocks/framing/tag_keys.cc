// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/network_tag.h>

namespace gr::cellfree {

// Each symbol is looked up once, since blocks ask for these keys all the time.
#define TAG_KEY(function, name)                      \
    const pmt::pmt_t& function()                     \
    {                                                \
        static const pmt::pmt_t key = pmt::mp(name); \
        return key;                                  \
    }

TAG_KEY(block_tag_key, "cellfree_block")
TAG_KEY(network_tag_key, "cellfree_network")
TAG_KEY(unmeasured_tag_key, "cellfree_unmeasured")
TAG_KEY(mixing_tag_key, "cellfree_mixing")
TAG_KEY(cost_tag_key, "cellfree_multiplications")
TAG_KEY(absent_tag_key, "cellfree_absent")
TAG_KEY(noise_tag_key, "cellfree_noise")
TAG_KEY(burst_tag_key, "cellfree_burst")
TAG_KEY(impaired_tag_key, "cellfree_impaired")
TAG_KEY(grant_tag_key, "cellfree_grant")
TAG_KEY(report_tag_key, "cellfree_report")
TAG_KEY(mean_gain_tag_key, "cellfree_mean_gain")
TAG_KEY(packets_tag_key, "cellfree_packets")

} // namespace gr::cellfree
