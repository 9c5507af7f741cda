// SPDX-License-Identifier: GPL-3.0-or-later
// Detectors in which the user's functions select the APs, or make the symbols.

#include "figures.h"
#include "kernel/detection/japsic/japsic.h"
#include "kernel/math/simd/operations.h"
#include "kernel/detection/linear/linear_detector.h"

#include <utility>

namespace gr::cellfree::kernel {

namespace {

bool is_usable(const channel_state& state)
{
    return simd::usable(state.g.data, state.g.rows * state.g.cols) &&
           simd::usable(state.z.data, state.z.rows * state.z.cols);
}

//! The user's rule takes the place of select=all, so a running link can switch to others.
class own_selection final : public switching_detector
{
public:
    own_selection(const receiver_entry& receiver,
                  const knowledge& known,
                  const network::sptr& as_known)
        : switching_detector(known),
          d_own(receiver.own),
          d_as_known(as_known),
          d_selection(known.size.users * known.size.aps)
    {
        use(d_inner, receiver.make);
    }

    outcome weigh(const detector_input& given, const detector_figures& out) override
    {
        detector_input in = given;
        if (!selection_rule(in).selects() && in.chosen->is(options::adapt, "off") &&
            is_usable(in.state)) {
            d_own.select(*d_as_known, in.state.g.data, d_selection.data());
            in.selection = d_selection.data();
        }
        return d_inner->weigh(in, out);
    }

    const search_report* search() const override { return d_inner->search(); }

private:
    const plugins d_own;
    const network::sptr& d_as_known;
    std::vector<uint8_t> d_selection;
    std::unique_ptr<detector> d_inner;
};

//! Gathers a batch, and then calls the user's function once.
class own_detector final : public detector
{
public:
    own_detector(const plugins& own,
                 const knowledge& known,
                 const network::sptr& as_known)
        : d_own(own),
          d_as_known(as_known),
          d_size(known.size),
          d_values(d_size.data_symbols() * d_size.users),
          d_selector(known)
    {
    }

    outcome weigh(const detector_input& in, const detector_figures& out) override
    {
        refuse_prior(in, "a detector of your own");
        d_selector.select(in.state.g, selection_rule(in), out.selected);
        std::fill_n(out.ideal, d_size.users, 0.0f);
        std::fill_n(d_predicted = out.predicted, d_size.users, 0.0f);
        d_state = is_usable(in.state) ? in.state.g.data : nullptr;
        return d_state ? outcome() : event::bad;
    }

    outcome detect(const data_block& data) override
    {
        if (!d_state ||
            !simd::usable(data.samples, d_size.data_symbols() * d_size.antennas())) {
            std::fill_n(data.symbols, d_values, 0);
            if (data.variance)
                std::fill_n(data.variance, d_values, error_variance(0));
            return event::bad;
        }
        d_samples.push_back(data.samples);
        d_states.push_back(d_state);
        d_waiting.push_back({ data, d_predicted });
        return {};
    }

    void flush() override
    {
        // Moved out first, so that none is left behind if the function throws.
        const auto samples = std::exchange(d_samples, {}),
                   states = std::exchange(d_states, {});
        const auto waiting = std::exchange(d_waiting, {});
        if (waiting.empty())
            return;
        d_symbols.resize(waiting.size() * d_values);
        d_variance.resize(d_symbols.size());
        d_own.detect(*d_as_known, samples, states, d_symbols.data(), d_variance.data());
        for (size_t block = 0; block < waiting.size(); ++block)
            deliver(block * d_values, waiting[block]);
    }

    void write_weights(view<cfloat>) override
    {
        throw std::invalid_argument("a detector of your own has no weights to give");
    }
    double multiplications(size_t links, const settings&) const override { return links; }

private:
    struct destination {
        data_block data;
        float* predicted;
    };

    void deliver(size_t first, const destination& to) const
    {
        std::copy_n(&d_symbols[first], d_values, to.data.symbols);
        if (to.data.variance)
            std::copy_n(&d_variance[first], d_values, to.data.variance);
        for (size_t k = 0; k < d_size.users; ++k) {
            double error = 0;
            for (size_t i = k; i < d_values; i += d_size.users)
                error += d_variance[first + i];
            to.predicted[k] = reportable_sinr(d_size.data_symbols(), error);
        }
    }

    const plugins d_own;
    const network::sptr& d_as_known;
    const dimensions d_size;
    const size_t d_values; // In a block of symbols
    ap_selector d_selector;
    // Of the last weigh():
    const cfloat* d_state = nullptr;
    float* d_predicted = nullptr;
    // [block of the batch]:
    plugins::inputs d_samples, d_states;
    std::vector<destination> d_waiting;
    std::vector<cfloat> d_symbols;
    std::vector<float> d_variance;
};

} // namespace

std::unique_ptr<detector> make_detector(const receiver_entry& receiver,
                                        const knowledge& known,
                                        const network::sptr& as_known)
{
    if (receiver.own.detect)
        return std::make_unique<own_detector>(receiver.own, known, as_known);
    if (receiver.own.select)
        return std::make_unique<own_selection>(receiver, known, as_known);
    return receiver.make(known);
}

} // namespace gr::cellfree::kernel
