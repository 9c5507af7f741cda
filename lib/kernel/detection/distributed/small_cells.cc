// SPDX-License-Identifier: GPL-3.0-or-later
// The baseline without cooperation: one AP decodes each user by itself.

#include "kernel/detection/japsic/selection.h"
#include "kernel/detection/linear/linear_detector.h"
#include "training.h"

#include <cmath>

namespace gr::cellfree::kernel {
namespace {

//! With more antennas a block costs more, and its SE varies less.
uint64_t training_blocks(size_t antennas_per_ap)
{
    return std::clamp<uint64_t>(800 / antennas_per_ap, 10, 200);
}

class small_cells final : public linear_rule<double>
{
public:
    explicit small_cells(const knowledge& known) : d_known(known), d_size(known.size)
    {
        known.statistics->require_gains("smallcell");
    }

    bool weigh(linear_block<double>& block, const settings& chosen) override
    {
        const bool clustered = chosen.is(options::select, "cluster");
        if (!d_local || d_clustered != clustered) {
            choose_aps(d_clustered = clustered);
            d_local.emplace(d_known, local_rule::mmse, false);
            d_local->links.assign(d_serves.data());
        }
        if (!d_local->make(block.g(), block.z()))
            return false;
        for (size_t link = 0; link < d_serves.size(); ++link)
            block.out.selected[link] &= d_serves[link];
        block.use_weights(d_local->v);
        return true;
    }

    double multiplications(size_t links, const settings&) const override
    {
        const double n = d_size.antennas_per_ap;
        return links + n * (d_size.antennas() * (d_size.users + n) + links) /
                           d_size.data_symbols();
    }

private:
    // Local MMSE has the gain a = v^H g, and the SE -log(1 - a).
    void choose_aps(bool clustered)
    {
        const size_t aps = d_size.aps, n = d_size.antennas_per_ap;
        local_combiners all(d_known, local_rule::mmse, clustered);
        std::vector<double> se(d_size.users * aps);
        train(d_known, all, training_blocks(n), [&](const linear_block<double>& block) {
            for (size_t m = 0; m < aps; ++m)
                for (size_t k : all.links.columns_of[m]) {
                    double gain = 0;
                    for (size_t a = m * n; a < (m + 1) * n; ++a)
                        gain += (std::conj(all.v[a][k]) * block.g()[a][k]).real();
                    se[k * aps + m] -= std::log1p(-std::min(gain, 1 - 1e-15));
                }
        });
        d_serves.assign(se.size(), 0);
        for (auto row = se.begin(); row != se.end(); row += aps)
            if (const auto best = std::max_element(row, row + aps); *best > 0)
                d_serves[best - se.begin()] = 1;
    }

    const knowledge d_known;
    const dimensions d_size;
    bool d_clustered = false;
    std::vector<uint8_t> d_serves; // [user, ap]
    std::optional<local_combiners> d_local;
};

} // namespace

receiver_entry small_cell_receiver()
{
    return {
        "smallcell",
        "Small cells",
        "No cooperation: each user is decoded by local MMSE at the one AP that gives "
        "it the highest mean SE. With a few large APs, this is cellular massive MIMO.",
        in_double_precision<small_cells>,
        { { &options::select } },
        receiver_class::linear,
        local_rule::mmse
    };
}

} // namespace gr::cellfree::kernel
