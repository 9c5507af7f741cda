// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::cellfree {

//! A source that may know its length, so that a sink can tell whether it got all of it.
struct finite_source {
    virtual ~finite_source() = default;
    //! 0 if it goes on until it is stopped.
    virtual uint64_t promised_blocks() const = 0;
};

} // namespace gr::cellfree
