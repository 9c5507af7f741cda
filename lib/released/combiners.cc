// SPDX-License-Identifier: GPL-3.0-or-later
#include "conversions.h"
#include "kernel/detection/distributed/lsfd_bound.h"
#include <gnuradio/cellfree/kernel/cost.h>
#include <gnuradio/cellfree/kernel/distributed.h>

namespace gr::cellfree::kernel {

namespace {

class detector_as_combiner final : public combiner
{
public:
    detector_as_combiner(const network::sptr& net, const detector_maker& make)
        : d_network(net), d_detector(make(net))
    {
    }

    outcome combine(const combiner_input& in,
                    const combiner_settings& old,
                    const combiner_output& out) override
    {
        const settings chosen = to_settings(old);
        const outcome weighed =
            d_detector->weigh({ { d_network->size(), in.state, in.mixing },
                                &chosen,
                                d_network->part<modulation_plan>().get() },
                              { out.predicted, out.ideal, out.selected });
        return out.symbols ? d_detector->detect({ in.samples, out.symbols, out.variance })
                           : weighed;
    }

    double multiplications(size_t links, const combiner_settings& old) const override
    {
        return d_detector->multiplications(links, to_settings(old));
    }

    const adaptation_report* adaptation() const override
    {
        const search_report* report = d_detector->search();
        return report ? &(d_report = to_released(*report)) : nullptr;
    }

private:
    const network::sptr d_network;
    const std::unique_ptr<detector> d_detector;
    mutable adaptation_report d_report;
};

receiver_type to_type(const receiver_entry& entry)
{
    receiver_type type{ entry.name,
                        {},
                        entry.figures,
                        [make = entry.make](const network::sptr& net) {
                            return std::make_unique<detector_as_combiner>(net, make);
                        },
                        entry.options.presets,
                        entry.local.has_value() };
    for (const option* one : entry.options.options)
        if (released_options().find(one->name))
            type.keys.push_back(one->name);
    return type;
}

} // namespace

const std::vector<receiver_type>& receiver_types()
{
    static const std::vector<receiver_type> table = [] {
        std::vector<receiver_type> types;
        for (const receiver_entry& entry : receiver_table())
            types.push_back(to_type(entry));
        return types;
    }();
    return table;
}

const receiver_type& find_receiver(const std::string& name)
{
    return receiver_types()[&receiver_named(name) - receiver_table().data()];
}

receiver_type custom_receiver(const std::string& name, const weight_function& weights)
{
    return to_type(receiver_from(name, weights));
}

cost_meter::cost_meter(const dimensions& size, const receiver_type& type)
    : d_tally(size, type.distributed)
{
}

cost cost_meter::add(const combiner& kernel,
                     const combiner_settings& old,
                     const uint8_t* selected)
{
    return d_tally.add(selected,
                       old.mu || old.theta || old.adapt != adapt_rule::off,
                       [&](size_t links) { return kernel.multiplications(links, old); });
}

std::optional<cost> cost_meter::average() const { return d_tally.average(); }

struct distributed_analysis::parts {
    const dimensions size;
    lsfd_bound bound;
};

distributed_analysis::distributed_analysis(const network::sptr& net,
                                           const receiver_type& type,
                                           const combiner_settings& old)
    : d_parts(new parts{ net->size(), { net, to_entry(type), to_settings(old) } })
{
}

distributed_analysis::~distributed_analysis() = default;

void distributed_analysis::add(const cfloat* state, const cfloat* truth, cdouble* local)
{
    d_parts->bound.add({ d_parts->size, state }, { d_parts->size, truth }, local);
}

std::vector<double> distributed_analysis::sinr() { return d_parts->bound.sinr(); }

} // namespace gr::cellfree::kernel
