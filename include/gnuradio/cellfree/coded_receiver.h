// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/detection/search_report.h>
#include <gnuradio/cellfree/framed_block.h>
#include <gnuradio/cellfree/meters/cost.h>
#include <gnuradio/cellfree/meters/goodput_meter.h>

namespace gr::cellfree {

namespace kernel {
struct receiver_entry;
}

/*!
 * Any receiver with an LDPC decoder for each user, a slot at a time.
 *
 * In 0: received samples. In 1 (optional): a channel state to use in place of the
 * estimate. The outputs are the combiner's, and all are optional. For each slot, the
 * "feedback" port sends what the source needs, and "report" the slot's figures. "control"
 * is the combiner's.
 */
class CELLFREE_API coded_receiver : public framed_block
{
public:
    using sptr = std::shared_ptr<coded_receiver>;

    //! `options` are those of all its stages, such as "mu", "refine" and "turbo".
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

    //! Changes the combiner's options at the next slot, or throws and changes none.
    virtual void configure(const kernel::option_map& change) = 0;
    virtual kernel::option_map settings() const = 0;
    //! Of one pass, as a mean over all blocks so far.
    virtual std::optional<kernel::cost> cost() const = 0;
    //! None unless the combiner adapts.
    virtual std::optional<kernel::search_report> search() const = 0;

    //! Since the start or reset(), without the warm-up of link adaptation.
    virtual kernel::goodput_figures average() const = 0;
    virtual kernel::goodput_figures latest() const = 0;
    virtual void reset() = 0;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
