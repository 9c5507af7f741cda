// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cellfree/api.h>

namespace gr::cellfree {

//! Sends a file from its port "out" as one user's PDUs, the last of them shorter, and
//! ends.
class CELLFREE_API packet_file_source : public gr::block
{
public:
    using sptr = std::shared_ptr<packet_file_source>;

    static sptr
    make(const std::string& path, int64_t user = 0, int64_t packet_bytes = 1500);

    //! Why it ended before the file did; empty if it did not.
    virtual std::string error() const = 0;

protected:
    using gr::block::block;
};

//! Writes one user's PDUs from its port "in" to a file, and passes over those of other
//! users.
class CELLFREE_API packet_file_sink : public gr::block
{
public:
    using sptr = std::shared_ptr<packet_file_sink>;

    static sptr make(const std::string& path, int64_t user = 0);

    //! Why the file is incomplete, as far as this block can tell; or empty.
    virtual std::string error() const = 0;

protected:
    using gr::block::block;
};

} // namespace gr::cellfree
