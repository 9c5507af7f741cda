// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/math/simd/flush_denormals.h"
#include "refiner.h"

namespace gr::cellfree::kernel {

namespace {

class refining_estimator final : public state_estimator
{
public:
    refining_estimator(std::unique_ptr<state_estimator> from_pilots,
                       const shared_part<pilot_plan>& pilots)
        : d_inner(std::move(from_pilots)), d_pilots(pilots)
    {
    }

    outcome estimate(const estimator_input& in, const estimator_target& out) override
    {
        const outcome status = d_inner->estimate(in, out);
        if (status == event::bad || in.chosen.count(options::refine) == 0)
            return status;
        const bool refined = refiner::can_help(in) && refine(in, out);
        return refined || status == event::misscaled ? status : event::unrefined;
    }

    std::optional<outcome> estimate_unchecked(const estimator_input& in,
                                              const estimator_target& out) override
    {
        if (in.chosen.count(options::refine) > 0)
            return std::nullopt;
        return d_inner->estimate_unchecked(in, out);
    }

    bool follow(const shared_part<pilot_plan>& pilots) override
    {
        d_refiner.reset();
        d_pilots = pilots;
        return d_inner->follow(pilots);
    }

    link_beliefs beliefs() override { return d_inner->beliefs(); }
    const std::vector<float>* noise_rms() const override { return d_inner->noise_rms(); }
    const cfloat* samples(const cfloat* received) const override
    {
        return d_inner->samples(received);
    }
    void to_input_units(const writable_state& state) const override
    {
        d_inner->to_input_units(state);
    }

private:
    bool refine(estimator_input in, const estimator_target& out)
    {
        const simd::flush_denormals quiet_input;
        const bool is_new = !d_refiner, learns = noise_rms();
        if (is_new) {
            d_refiner.emplace(*d_pilots);
            d_links.emplace(d_pilots->size);
        }
        if (is_new || learns)
            d_refiner->read_beliefs(beliefs(), *d_links);
        in.received = samples(in.received);
        return d_refiner->refine(*d_links, in, out);
    }

    const std::unique_ptr<state_estimator> d_inner;
    shared_part<pilot_plan> d_pilots;
    // Made when first needed, since their scratch is large.
    std::optional<refiner> d_refiner;
    std::optional<link_priors> d_links;
};

} // namespace

std::unique_ptr<state_estimator>
add_refinement(std::unique_ptr<state_estimator> from_pilots,
               const shared_part<pilot_plan>& pilots)
{
    return std::make_unique<refining_estimator>(std::move(from_pilots), pilots);
}

} // namespace gr::cellfree::kernel
