// SPDX-License-Identifier: GPL-3.0-or-later
#include "linear_detector.h"

#include "kernel/detection/japsic/selection.h"
#include "kernel/math/hermitian_solver.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/operations.h"
#include "link_block.h"
#include "prior_canceller.h"
#include <gnuradio/cellfree/model/sinr.h>

namespace gr::cellfree::kernel {

namespace {

template <class T>
struct precision {
    precision(const knowledge& known, const rule_maker<T>& make)
        : held(block_for(known)), block(*held), rule(make(known))
    {
    }

    static std::unique_ptr<linear_block<T>> block_for(const knowledge& known)
    {
        if constexpr (std::is_same_v<T, double>)
            return make_linear_block(known);
        else
            return std::make_unique<linear_block<T>>(known.size);
    }

    bool weigh(const detector_input& in, const detector_figures& out)
    {
        if (!block.load(in, out))
            return false;
        block.select(!selection_rule(in).selects());
        return rule->weigh(block, *in.chosen);
    }

    const std::unique_ptr<linear_block<T>> held;
    linear_block<T>& block;
    std::unique_ptr<linear_rule<T>> rule;
};

class linear_detector final : public detector
{
public:
    using plain_selection = void (*)(const knowledge&, const detector_input&, uint8_t*);

    linear_detector(const knowledge& known,
                    const rule_maker<float>& make_single,
                    const rule_maker<double>& make_double,
                    plain_selection select)
        : d_known(known),
          d_size(known.size),
          d_selector(known),
          d_select(select),
          d_make_double(make_double)
    {
        if (make_single && d_size.users >= least_users_in_single &&
            d_size.antennas_per_ap == 1 && !d_size.links_per_user)
            d_single.emplace(known, make_single);
        else
            d_double.emplace(known, make_double);
    }

    outcome weigh(const detector_input& given, const detector_figures& out) override
    {
        const simd::flush_denormals quiet_input;
        d_out = out;
        if (d_select)
            d_select(d_known, given, out.selected);
        else
            d_selector.select(given.state.g, selection_rule(given), out.selected);

        detector_input in = given;
        if ((d_has_prior = in.prior)) {
            if (!d_canceller)
                d_canceller.emplace(d_size);
            in.state = d_canceller->scale(in.state, *in.prior);
        }
        d_weighed = weigh_in_some_precision(in);
        if (d_weighed == weighed::not_at_all)
            return silence(nullptr);
        if (d_has_prior)
            d_canceller->restore(out);
        return with_path([](auto& path) { return path.rule->status(); });
    }

    outcome detect(const data_block& data) override
    {
        const simd::flush_denormals quiet_input;
        if (d_weighed == weighed::not_at_all)
            return silence(&data);
        return with_path([&](auto& path) {
            path.rule->detect(
                path.block,
                { d_has_prior ? d_canceller->residual(data.samples) : data.samples,
                  data.symbols });
            if (d_has_prior)
                d_canceller->restore(data.symbols);
            // Bad samples show in the symbols, which are fewer to scan.
            const size_t count = d_size.data_symbols() * d_size.users;
            if (!simd::usable(data.symbols, count))
                return silence(&data);
            write_variances(data);
            if (path.rule->decide(path.block, data) && !simd::usable(data.symbols, count))
                return silence(&data);
            return path.rule->status();
        });
    }

    void write_weights(view<cfloat> w) override
    {
        if (d_weighed != weighed::not_at_all)
            return with_path(
                [&](auto& path) { path.rule->write_weights(path.block, w); });
        for (size_t a = 0; a < w.rows; ++a)
            std::fill_n(w[a], w.cols, 0);
    }

    double multiplications(size_t links, const settings& chosen) const override
    {
        return d_single ? d_single->rule->multiplications(links, chosen)
                        : d_double->rule->multiplications(links, chosen);
    }

private:
    enum class weighed { not_at_all, in_single, in_double };

    weighed weigh_in_some_precision(const detector_input& in)
    {
        if (d_single && d_single->weigh(in, d_out))
            return weighed::in_single;
        if (!simd::usable(in.state.g.data, d_size.users * d_size.link_antennas()))
            return weighed::not_at_all;
        // Most networks never need its memory.
        if (!d_double)
            d_double.emplace(d_known, d_make_double);
        return d_double->weigh(in, d_out) ? weighed::in_double : weighed::not_at_all;
    }

    template <class Call>
    std::invoke_result_t<Call, precision<double>&> with_path(const Call& call)
    {
        return d_weighed == weighed::in_single ? call(*d_single) : call(*d_double);
    }

    outcome silence(const data_block* data) const
    {
        return kernel::silence(d_size, d_out, data);
    }

    void write_variances(const data_block& data) const
    {
        if (data.variance)
            error_variances(
                d_size.data_symbols(), d_size.users, d_out.predicted, data.variance);
    }

    const knowledge d_known;
    const dimensions d_size;
    ap_selector d_selector;
    const plain_selection d_select;
    const rule_maker<double> d_make_double;
    std::optional<precision<float>> d_single;
    std::optional<precision<double>> d_double;
    std::optional<prior_canceller> d_canceller;
    // Of the last weigh():
    detector_figures d_out{};
    weighed d_weighed = weighed::not_at_all;
    bool d_has_prior = false;
};

} // namespace

std::unique_ptr<detector> make_linear_detector(const knowledge& known,
                                               const rule_maker<float>& make_single,
                                               const rule_maker<double>& make_double,
                                               linear_detector::plain_selection select)
{
    return std::make_unique<linear_detector>(known, make_single, make_double, select);
}

void refuse_prior(const detector_input& in, const char* who)
{
    if (in.prior)
        throw std::invalid_argument(std::string(who) +
                                    " makes its own decisions: give it no prior");
}

} // namespace gr::cellfree::kernel
