// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the blocks of a coded link tell each other, as versioned dicts that
// pmt::serialize() accepts. The readers throw std::invalid_argument for anything else.

#include <gnuradio/cellfree/coding/grant.h>
#include <pmt/pmt.h>

namespace gr::cellfree {

//! The value of a "cellfree_grant" tag.
CELLFREE_API pmt::pmt_t grant_to_pmt(const kernel::grant& given);
CELLFREE_API kernel::grant grant_from_pmt(const pmt::pmt_t& value);

//! A message on a "feedback" port.
CELLFREE_API pmt::pmt_t feedback_to_pmt(const kernel::slot_feedback& feedback);
CELLFREE_API kernel::slot_feedback feedback_from_pmt(const pmt::pmt_t& message);

} // namespace gr::cellfree
