// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>

#include <mutex>
#include <string>

namespace gr::cellfree {

//! The first failure of a block. An exception that left work() would hang the flowgraph.
class kept_error
{
public:
    void keep(gr::logger& log, const std::exception& failure)
    {
        log.error("{:s}", failure.what());
        std::lock_guard lock(d_lock);
        if (d_text.empty())
            d_text = failure.what();
    }
    std::string text() const
    {
        std::lock_guard lock(d_lock);
        return d_text;
    }

private:
    mutable std::mutex d_lock;
    std::string d_text;
};

} // namespace gr::cellfree
