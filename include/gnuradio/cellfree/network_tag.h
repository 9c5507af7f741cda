// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network.h>
#include <pmt/pmt.h>

namespace gr::cellfree {

using kernel::network;

//! "cellfree_block": the number of a coherence block, on its first item.
CELLFREE_API const pmt::pmt_t& block_tag_key();

//! "cellfree_network": the network that holds from this coherence block on.
CELLFREE_API const pmt::pmt_t& network_tag_key();

//! "cellfree_unmeasured": this block's receiver has no measured figure.
CELLFREE_API const pmt::pmt_t& unmeasured_tag_key();

//! "cellfree_mixing": on a refined channel state, what each user adds to 1 / SINR.
CELLFREE_API const pmt::pmt_t& mixing_tag_key();

//! "cellfree_multiplications": on a selection, the receiver's cost per symbol time.
CELLFREE_API const pmt::pmt_t& cost_tag_key();

//! "cellfree_absent": the APs whose radios lack samples of this block.
CELLFREE_API const pmt::pmt_t& absent_tag_key();

//! "cellfree_noise": the learned noise amplitude by which each antenna was divided.
CELLFREE_API const pmt::pmt_t& noise_tag_key();
//! "cellfree_burst": the sample of the detector's input at which this slot's burst began.
CELLFREE_API const pmt::pmt_t& burst_tag_key();
//! "cellfree_impaired": this block's pilots have passed through the users' radios.
CELLFREE_API const pmt::pmt_t& impaired_tag_key();
//! "cellfree_grant": what the users send in this slot of a coded link.
CELLFREE_API const pmt::pmt_t& grant_tag_key();
//! "cellfree_report": on a coded receiver's symbols, its report of this slot.
CELLFREE_API const pmt::pmt_t& report_tag_key();
//! "cellfree_packets": how many packets each user has begun to send, this slot included.
CELLFREE_API const pmt::pmt_t& packets_tag_key();
//! "cellfree_mean_gain": on a downlink, each user's mean gain and the SINR that it
//! implies.
CELLFREE_API const pmt::pmt_t& mean_gain_tag_key();

//! The value of a network tag: a versioned dict that pmt::serialize() accepts.
CELLFREE_API pmt::pmt_t network_to_pmt(const network& net);

//! Throws std::invalid_argument for anything that is not such a dict.
CELLFREE_API kernel::network_spec network_from_pmt(const pmt::pmt_t& value);

} // namespace gr::cellfree
