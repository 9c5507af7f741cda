// SPDX-License-Identifier: GPL-3.0-or-later
// Receivers in which each AP combines its own antennas, and the CPU only adds.

#include "kernel/detection/japsic/selection.h"
#include "kernel/detection/linear/linear_detector.h"
#include "training.h"

namespace gr::cellfree::kernel {
namespace {

//! The CPU's weights come from this many blocks of the network's statistics.
constexpr uint64_t training_blocks = 500;

cmatrix<double> lsfd_weights(const knowledge& known, local_combiners& local)
{
    lsfd statistics = local.statistics(known.size);
    train(known, local, training_blocks, [&](const linear_block<double>& block) {
        statistics.add(local.v, block.g(), &block.z());
    });
    return statistics.best_weights();
}

template <local_rule Rule>
class distributed final : public linear_rule<double>
{
public:
    explicit distributed(const knowledge& known)
        : d_known(known),
          d_size(known.size),
          d_w(d_size.antennas(), known.statistics->table->widest())
    {
        known.statistics->require_gains("a distributed receiver");
    }

    bool weigh(linear_block<double>& block, const settings& chosen) override
    {
        const bool clustered = chosen.is(options::select, "cluster"),
                   trained = chosen.is(options::weights, "lsfd");
        if (!d_local || d_local->links.clustered != clustered) {
            d_local.emplace(d_known, Rule, clustered);
            d_weights.reset();
        }
        if (trained && !d_weights)
            d_weights = lsfd_weights(d_known, *d_local);

        if (!d_local->make(block.g(), block.z()))
            return false;
        for (size_t a = 0; trained && a < d_w.rows; ++a) {
            const cdouble* weights = (*d_weights)[a / d_size.antennas_per_ap];
            for (size_t k = 0; k < d_w.cols; ++k)
                d_w[a][k] = weights[k] * d_local->v[a][k];
        }
        block.use_weights(trained ? d_w : d_local->v);
        return true;
    }

    // An AP's covariance, its inverse, and one product with it per served user.
    double multiplications(size_t links, const settings&) const override
    {
        const double n = d_size.antennas_per_ap, antennas = d_size.antennas();
        const double summed = Rule == local_rule::mmse ? antennas * d_size.users : links;
        const double per_block =
            Rule == local_rule::mr ? 0 : n * (summed + n * antennas + links);
        return links + per_block / d_size.data_symbols();
    }

private:
    const knowledge d_known;
    const dimensions d_size;
    std::optional<local_combiners> d_local;
    std::optional<cmatrix<double>> d_weights; // [ap, column]
    cmatrix<double> d_w;
};

template <local_rule Rule>
receiver_entry entry(const char* name, const char* label, const char* help)
{
    return { name,
             label,
             help,
             in_double_precision<distributed<Rule>>,
             { { &options::select, &options::weights }, { { "select", "cluster" } } },
             receiver_class::linear,
             Rule };
}

} // namespace

receiver_entry lmmse_receiver()
{
    return entry<local_rule::mmse>(
        "lmmse", "L-MMSE", "Distributed: each AP suppresses all users by local MMSE.");
}

receiver_entry lpmmse_receiver()
{
    return entry<local_rule::partial_mmse>(
               "lpmmse",
               "LP-MMSE",
               "Distributed: each AP suppresses only the users that it serves.")
        .also_sparse();
}

receiver_entry lmr_receiver()
{
    return entry<local_rule::mr>(
               "lmr", "Local MR", "Distributed: each AP applies the matched filter.")
        .also_sparse();
}

} // namespace gr::cellfree::kernel
