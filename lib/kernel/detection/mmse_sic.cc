// SPDX-License-Identifier: GPL-3.0-or-later
#include "mmse.h"

#include "figures.h"
#include "receivers.h"

namespace gr::cellfree::kernel {
namespace {

/*!
 * MMSE with successive cancellation, by falling linear-MMSE SINR. Each user's weights
 * suppress only the users that come after it. The predicted SINR assumes that all earlier
 * decisions were right, so its sum rate is log2 det(I + G^H Z^-1 G).
 */
class mmse_sic final : public mmse<double>
{
public:
    explicit mmse_sic(const network::sptr& net)
        : mmse(net),
          d_network(net),
          d_decides(net->has_qam()),
          d_order(d_size.users),
          d_turn(d_size.users),
          d_scratch(d_size.users, d_size.users),
          d_feedback(1, d_size.users),
          d_decided(d_size.users, d_decides ? d_size.data_symbols() : 0)
    {
    }

    // The weights are made twice, and each decision is cancelled from the later users.
    double multiplications(size_t links, const combiner_settings& settings) const override
    {
        return 2 * mmse::multiplications(links, settings) - links +
               d_size.users * (d_size.users - 1) / 2;
    }

    void detect(linear_block<double>& block) override
    {
        const combiner_output& out = block.out;
        // Gaussian symbols leave nothing to decide: they come out as linear MMSE's.
        if (!d_decides)
            block.apply();

        order_by_falling(out.predicted, d_order);
        for (size_t turn = 0; turn < d_size.users; ++turn)
            d_turn[d_order[turn]] = turn;
        make_successive_weights();
        block.use_weights(d_w, d_turn.data());

        if (d_decides) {
            block.apply();
            if (simd::usable(out.symbols, d_size.data_symbols() * d_size.users))
                decide_and_cancel(block);
        }
    }

private:
    // Factored in reverse order of turns, row j of L^-1 solves the MMSE problem of the
    // first j + 1 users alone: those still present at that user's turn.
    void make_successive_weights()
    {
        const size_t users = d_size.users;
        const auto user = [&](size_t j) { return d_order[users - 1 - j]; };
        for (size_t j = 0; j < users; ++j)
            for (size_t i = 0; i < users; ++i)
                d_scratch[j][i] = d_gram[user(j)][user(i)];
        const auto inverse_factor = d_solver.factor(d_scratch);
        for (size_t j = 0; j < users; ++j)
            for (size_t i = 0; i < users; ++i)
                d_scratch[user(i)][user(j)] = std::conj(inverse_factor[j][i]);
        simd::multiply(d_w, d_filter, d_scratch);
    }

    //! Leaves each user's symbols as they were just before its own decision.
    void decide_and_cancel(const linear_block<double>& block)
    {
        cfloat* symbols = block.out.symbols;
        const size_t users = d_size.users, count = d_size.data_symbols();
        for (size_t turn = 0; turn < users; ++turn) {
            const size_t k = d_order[turn];
            const constellation& qam = d_network->qam(k);
            cfloat* row = d_decided[turn];
            for (size_t t = 0; t < count; ++t)
                row[t] = symbols[t * users + k];
            for (size_t earlier = 0; earlier < turn; ++earlier)
                d_feedback[0][earlier] = cfloat(-block.leakage(d_order[earlier], k));
            simd::multiply_add(d_decided.row(turn),
                               d_feedback.block(0, 0, 1, turn),
                               d_decided.block(0, 0, turn, count));
            for (size_t t = 0; t < count; ++t) {
                symbols[t * users + k] = row[t];
                row[t] = qam.points()[qam.decide(row[t])];
            }
        }
    }

    const network::sptr d_network;
    const bool d_decides;
    std::vector<size_t> d_order; // [turn]: its user
    std::vector<size_t> d_turn;  // [user]
    matrix<cdouble> d_scratch;
    matrix<cfloat> d_feedback;
    matrix<cfloat> d_decided; // [turn, symbol]
};

} // namespace

std::unique_ptr<combiner> make_mmse_sic(const network::sptr& net)
{
    return make_linear_combiner<mmse_sic>(net);
}

} // namespace gr::cellfree::kernel
