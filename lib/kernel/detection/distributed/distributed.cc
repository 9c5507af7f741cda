// SPDX-License-Identifier: GPL-3.0-or-later
// Receivers in which each AP combines its own antennas, and the CPU only adds.

#include <gnuradio/cellfree/detection/distributed.h>

#include "kernel/math/checks.h"
#include "kernel/detection/linear_combiner.h"
#include "lsfd.h"
#include "kernel/detection/receivers.h"
#include <gnuradio/cellfree/channel/channel.h>
#include <gnuradio/cellfree/estimation/estimator.h>
#include <gnuradio/cellfree/waveform/transmitter.h>

namespace gr::cellfree::kernel {
namespace {

//! The CPU's weights come from this many blocks of the network's statistics.
constexpr uint64_t training_blocks = 500;

//! Whom an AP suppresses: nobody (MR), all users (L-MMSE), or those it serves (LP-MMSE).
enum class local_rule { mr, mmse, partial_mmse };

//! The APs' combiners v [antenna, user], zero where an AP does not serve.
class local_combiners
{
public:
    local_combiners(const network& net, local_rule rule, bool clustered)
        : links(net, clustered),
          v(net.size().antennas(), net.size().users),
          d_rule(rule),
          d_served(v.rows, v.cols),
          d_nobody(v.rows, v.cols),
          d_covariance(net.size()),
          d_block(net.size().antennas_per_ap)
    {
    }

    void make(const cmatrix<double>& g, const noise_covariance<double>& z)
    {
        const size_t n = d_block.size();
        links.scale_to(z);
        cmatrix<double>& served = d_rule == local_rule::mr ? v : d_served;
        for (size_t a = 0; a < g.rows; ++a)
            for (size_t k : links.users_of[a / n])
                served[a][k] = g[a][k];
        if (d_rule == local_rule::mr)
            return;
        if (d_rule == local_rule::mmse) {
            d_covariance.add_links(z, g, d_nobody);
        } else {
            for (size_t m = 0; m < links.users_of.size(); ++m) {
                links.served_noise(m, d_block);
                d_covariance.set(m, d_block);
            }
            d_covariance.add_links(d_covariance, served, d_nobody);
        }
        d_covariance.solve(v, served);
    }

    //! Only L-MMSE, which is not scalable anyway, has the CPU count every user.
    lsfd statistics(const dimensions& size) const
    {
        return { size, links, d_rule != local_rule::mmse };
    }

    cooperation links;
    cmatrix<double> v;

private:
    const local_rule d_rule;
    cmatrix<double> d_served, d_nobody;
    noise_covariance<double> d_covariance;
    small_matrix d_block;
};

//! Draws channels and estimates of its own, and so never sees those of the link.
cmatrix<double> train(const network& net, local_combiners& local)
{
    const auto model = std::make_shared<network>(net.statistics(net.size().tau_p + 1));
    const dimensions& size = model->size();
    channel air(model, private_seed);
    estimator estimation(model);
    linear_block<double> block(size);
    lsfd statistics = local.statistics(size);

    std::vector<cfloat> data(size.users, 1), sent(size.tau_c * size.users),
        received(size.tau_c * size.antennas()),
        state(size.state_rows() * size.antennas());
    std::vector<float> mixing(size.users);
    insert_pilots(*model, data.data(), sent.data());
    for (uint64_t number = 0; number < training_blocks; ++number) {
        air.transmit(number, sent.data(), received.data());
        estimation.estimate(received.data(), 0, { state.data(), nullptr, mixing.data() });
        if (!block.load({ nullptr, state.data() }, {}))
            throw std::invalid_argument(
                "weights=lsfd: this network's estimates are unusable");
        local.make(block.g(), block.z());
        statistics.add(local.v, block.g(), &block.z());
    }
    return statistics.best_weights();
}

template <local_rule Rule>
class distributed final : public linear_rule<double>
{
public:
    explicit distributed(const network::sptr& net)
        : d_network(net), d_size(net->size()), d_w(d_size.antennas(), d_size.users)
    {
        net->require_gains("a distributed receiver");
    }

    bool weigh(linear_block<double>& block, const combiner_settings& settings) override
    {
        if (!d_local || d_local->links.clustered != settings.cluster) {
            d_local.emplace(*d_network, Rule, settings.cluster);
            d_weights.reset();
        }
        if (settings.lsfd && !d_weights)
            d_weights = train(*d_network, *d_local);

        d_local->make(block.g(), block.z());
        for (size_t a = 0; settings.lsfd && a < d_w.rows; ++a) {
            const cdouble* weights = (*d_weights)[a / d_size.antennas_per_ap];
            for (size_t k = 0; k < d_w.cols; ++k)
                d_w[a][k] = weights[k] * d_local->v[a][k];
        }
        block.use_weights(settings.lsfd ? d_w : d_local->v);
        return true;
    }

    // An AP's covariance, its inverse, and one product with it per served user.
    double multiplications(size_t links, const combiner_settings&) const override
    {
        const double n = d_size.antennas_per_ap, antennas = d_size.antennas();
        const double summed = Rule == local_rule::mmse ? antennas * d_size.users : links;
        const double per_block =
            Rule == local_rule::mr ? 0 : n * (summed + n * antennas + links);
        return links + per_block / d_size.data_symbols();
    }

private:
    const network::sptr d_network;
    const dimensions d_size;
    std::optional<local_combiners> d_local;
    std::optional<cmatrix<double>> d_weights; // [ap, user]
    cmatrix<double> d_w;
};

local_rule rule_of(const receiver_type& type)
{
    if (!type.distributed)
        refuse("receiver", quoted(type.name), "a distributed one: lmmse, lpmmse or lmr");
    return type.name == "lmr"     ? local_rule::mr
           : type.name == "lmmse" ? local_rule::mmse
                                  : local_rule::partial_mmse;
}

} // namespace

std::unique_ptr<combiner> make_local_mr(const network::sptr& net)
{
    return make_linear_combiner<distributed<local_rule::mr>>(net);
}

std::unique_ptr<combiner> make_lmmse(const network::sptr& net)
{
    return make_linear_combiner<distributed<local_rule::mmse>>(net);
}

std::unique_ptr<combiner> make_lpmmse(const network::sptr& net)
{
    return make_linear_combiner<distributed<local_rule::partial_mmse>>(net);
}

struct distributed_analysis::parts {
    parts(const network& net, local_rule rule, const combiner_settings& settings)
        : equal_weights(!settings.lsfd),
          local(net, rule, settings.cluster),
          estimated(net.size()),
          actual(net.size()),
          for_weights(local.statistics(net.size())),
          for_sinr(net.size(), local.links, false)
    {
    }
    const bool equal_weights;
    local_combiners local;
    linear_block<double> estimated, actual;
    lsfd for_weights, for_sinr;
};

distributed_analysis::distributed_analysis(const network::sptr& net,
                                           const receiver_type& type,
                                           const combiner_settings& settings)
    : d_parts(std::make_unique<parts>(*net, rule_of(type), settings))
{
}

distributed_analysis::~distributed_analysis() = default;

void distributed_analysis::add(const cfloat* state, const cfloat* truth, cdouble* local)
{
    parts& all = *d_parts;
    const dimensions& size = all.actual.size;
    for (auto [block, values] :
         { std::pair(&all.estimated, state), std::pair(&all.actual, truth) })
        if (!simd::usable(values, size.users * size.antennas()) ||
            !block->load({ nullptr, values }, {}))
            throw std::invalid_argument(
                "a channel state must be finite, with a positive Z");
    all.local.make(all.estimated.g(), all.estimated.z());
    all.for_weights.add(all.local.v, all.actual.g(), nullptr);
    all.for_sinr.add(all.local.v, all.actual.g(), nullptr);
    simd::transpose(dense(local, size.users, size.antennas()),
                    all.local.v,
                    [](cdouble v) { return v; });
}

std::vector<double> distributed_analysis::sinr()
{
    cmatrix<double> weights = d_parts->for_weights.best_weights();
    if (d_parts->equal_weights)
        std::fill_n(weights.data, weights.rows * weights.stride, 1);
    std::vector<double> result;
    for (size_t k = 0; k < weights.cols; ++k)
        result.push_back(d_parts->for_sinr.sinr(k, weights));
    return result;
}

} // namespace gr::cellfree::kernel
