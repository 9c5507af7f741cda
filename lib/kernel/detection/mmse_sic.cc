// SPDX-License-Identifier: GPL-3.0-or-later
#include "mmse.h"

#include "figures.h"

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
    explicit mmse_sic(const knowledge& known)
        : mmse(known),
          d_order(d_size.users),
          d_turn(d_size.users),
          d_scratch(d_size.users, d_size.users),
          d_feedback(1, d_size.users),
          d_decided(d_size.users, d_size.data_symbols())
    {
    }

    // The weights are made twice, and each decision is cancelled from the later users.
    double multiplications(size_t links, const settings& chosen) const override
    {
        return 2 * mmse::multiplications(links, chosen) - links +
               d_size.users * (d_size.users - 1) / 2;
    }

    bool weigh(linear_block<double>& block, const settings& chosen) override
    {
        refuse_prior(block.in, "mmse-sic");
        mmse::weigh(block, chosen);
        order_by_falling(block.out.predicted, d_order);
        for (size_t turn = 0; turn < d_size.users; ++turn)
            d_turn[d_order[turn]] = turn;
        make_successive_weights();
        block.judge(d_w, d_turn.data());
        // Gaussian symbols leave nothing to decide: they come out as linear MMSE's.
        if (block.in.modulation->has_qam())
            block.normalise(d_w);
        return true;
    }

    bool decide(linear_block<double>& block, const data_block& data) override
    {
        if (!block.in.modulation->has_qam())
            return false;
        decide_and_cancel(block, data.symbols);
        return true;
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
    void decide_and_cancel(const linear_block<double>& block, cfloat* symbols)
    {
        const size_t users = d_size.users, count = d_size.data_symbols();
        for (size_t turn = 0; turn < users; ++turn) {
            const size_t k = d_order[turn];
            const constellation& qam = block.in.modulation->qam(k);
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

    std::vector<size_t> d_order; // [turn]: its user
    std::vector<size_t> d_turn;  // [user]
    matrix<cdouble> d_scratch;
    matrix<cfloat> d_feedback;
    matrix<cfloat> d_decided; // [turn, symbol]
};

} // namespace

receiver_entry mmse_sic_receiver()
{
    return { "mmse-sic",
             "MMSE-SIC",
             "MMSE that decides the users in turn, and cancels each from those after it.",
             in_double_precision<mmse_sic>,
             {},
             receiver_class::deciding };
}

} // namespace gr::cellfree::kernel
