// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>
#include <gnuradio/cellfree/detection/search_report.h>
#include <gnuradio/cellfree/kernel/cost.h>

namespace gr::cellfree {

namespace kernel {
struct receiver_entry;
}

/*!
 * Any receiver by name, such as "mmse".
 *
 * In 0: data samples. In 1: channel state. Out 0: symbols. Optional outputs: 1 predicted
 * SINR, 2 ideal SINR, 3 AP selection, 4 error variance of each symbol.
 * The "control" port takes options as a dict or a pair. While it adapts, the "choice"
 * port sends the result of each search.
 */
class CELLFREE_API combiner : public framed_block
{
public:
    using sptr = std::shared_ptr<combiner>;

    static sptr make(network::sptr net,
                     const std::string& receiver,
                     const kernel::option_map& options = {},
                     int64_t threads = 1);

    //! For the bindings, whose receivers need not be in the table.
    static sptr make(network::sptr net,
                     const kernel::receiver_entry& receiver,
                     const kernel::option_map& options,
                     int64_t threads);
    //! For a receiver of your own, such as a kernel::custom_receiver().
    static sptr make(network::sptr net,
                     const kernel::receiver_type& type,
                     const kernel::option_map& options = {},
                     int64_t threads = 1);

    //! Applies the whole change at the next block, or throws and applies none of it.
    virtual void configure(const kernel::option_map& change) = 0;
    virtual kernel::option_map settings() const = 0;
    //! The mean over all blocks so far.
    virtual std::optional<kernel::cost> cost() const = 0;
    //! None unless it adapts.
    virtual std::optional<kernel::search_report> search() const = 0;
    //! The same, with the choice as combiner_settings.
    std::optional<kernel::adaptation_report> adaptation() const;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
