// SPDX-License-Identifier: GPL-3.0-or-later
#include "linear_combiner.h"

namespace gr::cellfree::kernel {
namespace {

class custom_combiner final : public linear_combiner
{
public:
    custom_combiner(const network& net, const weight_function& weights)
        : linear_combiner(net), d_weights(weights)
    {
    }

private:
    outcome make_weights(const block_channel& channel,
                         const combiner_settings&,
                         matrix<cdouble>& w) override
    {
        d_weights(channel.g, channel.z.data(), w);
        return {};
    }

    const weight_function d_weights;
};

} // namespace

receiver_type custom_receiver(const std::string& name, const weight_function& weights)
{
    return { name, {}, receiver_class::linear, [weights](const network& net) {
                return std::make_unique<custom_combiner>(net, weights);
            } };
}

} // namespace gr::cellfree::kernel
