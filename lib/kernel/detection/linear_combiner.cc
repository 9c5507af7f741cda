// SPDX-License-Identifier: GPL-3.0-or-later
#include "linear_combiner.h"

#include "selection.h"
#include "kernel/math/simd/flush_denormals.h"

namespace gr::cellfree::kernel {
namespace {

//! With fewer users the weights cost so little that single precision gains nothing.
constexpr size_t least_users_in_single = 12;

template <class T>
struct precision {
    precision(const network::sptr& net, const rule_maker<T>& make)
        : block(net->size()), rule(make(net))
    {
    }
    linear_block<T> block;
    std::unique_ptr<linear_rule<T>> rule;
};

class linear_combiner final : public combiner
{
public:
    linear_combiner(const network::sptr& net,
                    const rule_maker<float>& make_single,
                    const rule_maker<double>& make_double)
        : d_network(net), d_size(net->size()), d_selector(net), d_make_double(make_double)
    {
        if (make_single && d_size.users >= least_users_in_single &&
            d_size.antennas_per_ap == 1)
            d_single.emplace(net, make_single);
        else
            d_double.emplace(net, make_double);
    }

    outcome combine(const combiner_input& in,
                    const combiner_settings& settings,
                    const combiner_output& out) override
    {
        const simd::flush_denormals quiet_input;
        d_selector.select(in.state, settings, out.selected);
        if (d_single && weigh(*d_single, in, settings, out))
            return finish(*d_single, settings);
        if (!simd::usable(in.state, d_size.users * d_size.antennas()))
            return silence(out);
        // Most networks never need its memory.
        if (!d_double)
            d_double.emplace(d_network, d_make_double);
        return weigh(*d_double, in, settings, out) ? finish(*d_double, settings)
                                                   : silence(out);
    }

    double multiplications(size_t links, const combiner_settings& settings) const override
    {
        return d_single ? d_single->rule->multiplications(links, settings)
                        : d_double->rule->multiplications(links, settings);
    }

private:
    template <class T>
    static bool weigh(precision<T>& path,
                      const combiner_input& in,
                      const combiner_settings& settings,
                      const combiner_output& out)
    {
        if (!path.block.load(in, out))
            return false;
        path.block.select(!settings.selects());
        return path.rule->weigh(path.block, settings);
    }

    template <class T>
    outcome finish(precision<T>& path, const combiner_settings& settings)
    {
        const combiner_output& out = path.block.out;
        if (!out.symbols)
            return path.rule->status();
        path.rule->detect(path.block);
        // Bad samples show in the symbols, which are fewer to scan.
        const size_t count = d_size.data_symbols() * d_size.users;
        if (!simd::usable(out.symbols, count))
            return silence(out);
        write_variances(out);
        if (settings.soft) {
            path.rule->decide(path.block);
            if (!simd::usable(out.symbols, count))
                return silence(out);
        }
        return path.rule->status();
    }

    outcome silence(const combiner_output& out) const
    {
        if (out.symbols)
            std::fill_n(out.symbols, d_size.data_symbols() * d_size.users, cfloat(0));
        std::fill_n(out.predicted, d_size.users, 0.0f);
        std::fill_n(out.ideal, d_size.users, 0.0f);
        std::fill_n(out.selected, d_size.users * d_size.aps, uint8_t{ 0 });
        write_variances(out);
        return event::bad;
    }

    void write_variances(const combiner_output& out) const
    {
        if (out.variance)
            error_variances(
                d_size.data_symbols(), d_size.users, out.predicted, out.variance);
    }

    const network::sptr d_network;
    const dimensions d_size;
    ap_selector d_selector;
    const rule_maker<double> d_make_double;
    std::optional<precision<float>> d_single;
    std::optional<precision<double>> d_double;
};

} // namespace

std::unique_ptr<combiner> make_linear_combiner(const network::sptr& net,
                                               const rule_maker<float>& make_single,
                                               const rule_maker<double>& make_double)
{
    return std::make_unique<linear_combiner>(net, make_single, make_double);
}

void error_variances(size_t symbols,
                     size_t users,
                     const float* predicted,
                     float* variance)
{
    std::transform(predicted, predicted + users, variance, error_variance);
    for (size_t t = 1; t < symbols; ++t)
        std::copy_n(variance, users, variance + t * users);
}

} // namespace gr::cellfree::kernel
