// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/kernel/learning_estimator.h>

#include "kernel/estimation/state_estimator.h"
#include "kernel/math/checks.h"
#include "kernel/math/simd/operations.h"
#include <gnuradio/cellfree/math/workers.h>

namespace gr::cellfree::kernel {

//! An estimator, and the network whose modulation it refines with.
struct held_estimator {
    outcome estimate(const cfloat* received, size_t refine, const estimator_output& out)
    {
        chosen.set(options::refine, refine);
        return inner->estimate({ received, chosen, *net }, target(out));
    }
    estimator_target target(const estimator_output& out) const
    {
        return { { net->size(), out.state, out.mixing }, out.error_covariance };
    }

    network::sptr net;
    std::unique_ptr<state_estimator> inner;
    settings chosen = {};
};

struct estimator::parts : held_estimator {};

estimator::estimator(network::sptr net)
    : d_parts(new parts{
          { net, add_refinement(make_known_estimator(net), net->part<pilot_plan>()) } })
{
}

estimator::~estimator() = default;

outcome
estimator::estimate(const cfloat* received, size_t refine, const estimator_output& out)
{
    return d_parts->estimate(received, refine, out);
}

void estimator::estimate_unchecked(const cfloat* received, const estimator_output& out)
{
    d_parts->inner->estimate_unchecked({ received, {}, *d_parts->net },
                                       d_parts->target(out));
}

bool estimator::data_usable(const cfloat* received) const
{
    const dimensions& size = d_parts->net->size();
    return simd::usable(received, size.tau_c * size.antennas());
}

const std::vector<std::string>& estimator_names() { return options::estimator.words; }

estimator_kind find_estimator(const std::string& name, const network& net)
{
    settings chosen;
    chosen.choose(options::estimator, name.c_str());
    if (!estimator_learns(chosen, *knowledge(net).statistics))
        return estimator_kind::known;
    return name == "ls" ? estimator_kind::least_squares : estimator_kind::learned;
}

size_t estimator_threads(estimator_kind kind, int64_t threads)
{
    checked_count("threads", threads, 1, max_threads);
    return kind == estimator_kind::known ? threads : 1;
}

struct learning_estimator::parts : held_estimator {};

learning_estimator::learning_estimator(network::sptr net, bool weighs)
    : d_parts(new parts{ { net,
                           add_refinement(make_learned_estimator(*net, weighs),
                                          net->part<pilot_plan>()) } })
{
}

learning_estimator::~learning_estimator() = default;

void learning_estimator::follow(network::sptr net)
{
    if (net != d_parts->net)
        d_parts->inner->follow((d_parts->net = net)->part<pilot_plan>());
}

outcome learning_estimator::estimate(const cfloat* received,
                                     size_t refine,
                                     const estimator_output& out)
{
    return d_parts->estimate(received, refine, out);
}

const cfloat* learning_estimator::samples() const
{
    return d_parts->inner->samples(nullptr);
}

const std::vector<float>& learning_estimator::noise_rms() const
{
    return *d_parts->inner->noise_rms();
}

void learning_estimator::to_input_units(cfloat* state) const
{
    d_parts->inner->to_input_units({ d_parts->net->size(), state });
}

} // namespace gr::cellfree::kernel
