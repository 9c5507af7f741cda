// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/coded_receiver.h>

namespace gr::cellfree {

/*!
 * A coded_receiver that puts out each user's packets, whole and in order.
 *
 * The port "out" sends all of them as PDUs, with "user" and "number" in the metadata. The
 * ports "out0", "out1" and so on send those of one user. Its goodput counts only their
 * bytes.
 */
class CELLFREE_API packet_receiver : public coded_receiver
{
public:
    using sptr = std::shared_ptr<packet_receiver>;

    static sptr make(network::sptr net,
                     const std::string& receiver = "japsic",
                     const kernel::option_map& options = {},
                     int64_t threads = 1);
    //! For the bindings, whose receivers need not be in the table.
    static sptr make(network::sptr net,
                     const kernel::receiver_entry& receiver,
                     const kernel::option_map& options,
                     int64_t threads);
    //! The decoders alone. Inputs: symbols and their variances. Output 0 passes them on.
    static sptr
    make_decoder(network::sptr net, int64_t ldpc_iterations = 20, int64_t threads = 1);

    //! One user's share of the packets in counts().
    virtual std::map<std::string, uint64_t> user_counts(int64_t user) const = 0;

protected:
    using coded_receiver::coded_receiver;
};

} // namespace gr::cellfree
