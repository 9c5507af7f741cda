// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The downlink's blocks. Each takes a network or its downlink(), and works on the latter.

#include <gnuradio/cellfree/link_meter.h>
#include <gnuradio/cellfree/detection/search_report.h>
#include <gnuradio/cellfree/meters/cost.h>
#include <gnuradio/cellfree/model/power_plan.h>

namespace gr::cellfree {

namespace kernel {
struct receiver_entry;
}

/*!
 * A linear receiver's weights, used to send.
 *
 * Inputs: the uplink's received samples; the data; optionally a channel state to use in
 * place of the estimate. Outputs: the APs' samples; optionally the weights, the APs'
 * powers and the selection. "control" is the combiner's.
 */
class CELLFREE_API precoder : public framed_block
{
public:
    using sptr = std::shared_ptr<precoder>;

    static sptr make(network::sptr net,
                     const kernel::receiver_entry& receiver,
                     const kernel::option_map& options,
                     kernel::power_planner planner,
                     int64_t threads = 1);

    //! Changes the combiner's options and plans the powers anew, or throws.
    virtual void configure(const kernel::option_map& change) = 0;
    virtual kernel::option_map settings() const = 0;
    //! By duality, that of the receiver.
    virtual std::optional<kernel::cost> cost() const = 0;
    virtual std::optional<kernel::search_report> search() const = 0;

protected:
    using framed_block::framed_block;
};

/*!
 * The fading of a channel_emulator with the same seed, from the APs to the users.
 *
 * In 0: the APs' samples. Out 0: the users' samples. With the weights on input 1, output
 * 1 has the true gains.
 */
class CELLFREE_API downlink_emulator : public framed_block
{
public:
    using sptr = std::shared_ptr<downlink_emulator>;

    static sptr make(network::sptr net, uint64_t seed = 0, int64_t threads = 1);

protected:
    using framed_block::framed_block;
};

/*!
 * Each user's own receiver. In: the users' samples. Outputs: symbols; optionally the SINR
 * that each user expects, and the error variances.
 */
class CELLFREE_API equaliser : public framed_block
{
public:
    using sptr = std::shared_ptr<equaliser>;

    static sptr make(network::sptr net);

protected:
    using framed_block::framed_block;
};

/*!
 * A link_meter with the kinds "achieved", "measured", "hardening" and "genie".
 *
 * Inputs: the symbols; the sent data; then optionally the users' predicted SINR, the true
 * gains, the APs' powers and the selection. Its outputs are of the measured kind.
 */
class CELLFREE_API downlink_meter : public link_meter
{
public:
    using sptr = std::shared_ptr<downlink_meter>;

    static sptr make(network::sptr net, int64_t report_blocks = 100);

    //! [ap]: the mean, and the highest of any block. Empty without that input.
    virtual std::vector<double> mean_power_mw() const = 0;
    virtual std::vector<double> peak_power_mw() const = 0;

protected:
    using link_meter::link_meter;
};

} // namespace gr::cellfree
