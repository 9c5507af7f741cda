// SPDX-License-Identifier: GPL-3.0-or-later
#include "linear_combiner.h"

namespace gr::cellfree::kernel {
namespace {

class custom_rule final : public linear_rule<double>
{
public:
    custom_rule(const dimensions& size, const weight_function& weights)
        : d_weights(weights), d_w(size.antennas(), size.users)
    {
    }

    bool weigh(linear_block<double>& block, const combiner_settings&) override
    {
        d_weights(block.g(), block.z().diagonal(), d_w);
        block.use_weights(d_w);
        return true;
    }

private:
    const weight_function d_weights;
    cmatrix<double> d_w;
};

} // namespace

receiver_type custom_receiver(const std::string& name, const weight_function& weights)
{
    const auto make_rule = [weights](const network::sptr& net) {
        return std::make_unique<custom_rule>(net->size(), weights);
    };
    return { name, {}, receiver_class::linear, [make_rule](const network::sptr& net) {
                return make_linear_combiner(net, nullptr, make_rule);
            } };
}

} // namespace gr::cellfree::kernel
