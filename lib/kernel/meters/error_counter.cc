// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/meters/error_counter.h>

#include "kernel/math/simd/vectorised.h"

#include <bitset>
#include <cmath>
#include <limits>

namespace gr::cellfree::kernel {

error_sums& error_sums::operator+=(const error_sums& other)
{
    symbols += other.symbols;
    symbol_errors += other.symbol_errors;
    bits += other.bits;
    bit_errors += other.bit_errors;
    error_energy += other.error_energy;
    sent_energy += other.sent_energy;
    soft_symbols += other.soft_symbols;
    soft_bits += other.soft_bits;
    implied_errors += other.implied_errors;
    information += other.information;
    return *this;
}

bool usable_soft_symbols(const cfloat* symbols, const float* variance, size_t count)
{
    const auto count_valid = [&] {
        size_t valid = 0;
        for (size_t i = 0; i < count; ++i)
            valid +=
                (variance[i] > 0) & (variance[i] <= std::numeric_limits<float>::max());
        return valid;
    };
    return simd::usable(symbols, count) &&
           (!variance || simd::vectorised(count_valid) == count);
}

bool user_llrs(const modulation_plan& modulation,
               size_t user,
               demapper& scratch,
               const cfloat* symbols,
               const float* variance,
               float* llrs)
{
    const size_t users = modulation.size.users, count = modulation.size.data_symbols();
    if (!usable_soft_symbols(symbols, variance, count * users)) {
        std::fill_n(llrs, count * modulation.qam(user).bits(), 0.0f);
        return false;
    }
    scratch.observe(
        modulation.qam(user), { symbols + user, users }, { variance + user, users });
    scratch.llrs(llrs);
    return true;
}

error_counter::error_counter(const dimensions& size)
    : d_size(size),
      d_users(size.users),
      d_demapper(size.data_symbols()),
      d_labels(size.data_symbols()),
      d_llrs(constellation::most_bits * size.data_symbols()),
      d_doubt(d_llrs.size()),
      d_cost(d_llrs.size())
{
}

void error_counter::reset() { std::fill(d_users.begin(), d_users.end(), error_sums()); }

bool error_counter::add(const modulation_plan& modulation,
                        const cfloat* symbols,
                        const cfloat* sent,
                        const float* variance,
                        const pilot_plan* senders)
{
    const size_t users = d_size.users, count = d_size.data_symbols();
    if (!simd::usable(sent, count * users))
        return false;
    const bool usable = usable_soft_symbols(symbols, variance, count * users);
    static const cfloat zero = 0;
    static const float no_confidence = 1e20f;

    for (size_t k = 0; k < users; ++k) {
        if (senders && !senders->sends(k)) {
            d_users[k].soft_symbols += variance && modulation.has_qam() ? count : 0;
            continue;
        }
        using soft = strided<const float>;
        const strided<const cfloat> x{ usable ? symbols + k : &zero, usable ? users : 0 };
        const strided<const cfloat> s{ sent + k, users };
        error_sums sums;
        for (size_t t = 0; t < count; ++t) {
            sums.error_energy += std::norm(cdouble(x[t]) - cdouble(s[t]));
            sums.sent_energy += std::norm(cdouble(s[t]));
        }
        if (modulation.has_qam()) {
            const constellation& qam = modulation.qam(k);
            sums.symbols = count;
            sums.bits = count * qam.bits();
            for (size_t t = 0; t < count; ++t) {
                d_labels[t] = qam.decide(s[t]);
                const std::bitset<8> wrong(d_labels[t] ^ qam.decide(x[t]));
                sums.symbol_errors += wrong.any();
                sums.bit_errors += wrong.any() ? wrong.count() : 0;
            }
            if (variance) {
                d_demapper.observe(qam,
                                   x,
                                   usable ? soft{ variance + k, users }
                                          : soft{ &no_confidence, 0 });
                add_soft(qam, sums);
            }
        }
        d_users[k] += sums;
    }
    return usable;
}

// A bit b with LLR L carries 1 - log2(1 + exp(-(2b - 1) L)), and expects to be wrong with
// probability 1 / (1 + exp |L|).
void error_counter::add_soft(const constellation& qam, error_sums& sums)
{
    const size_t bits = qam.bits(), count = d_labels.size() * bits;
    float *agreement = d_llrs.data(), *doubt = d_doubt.data(), *cost = d_cost.data();
    d_demapper.llrs(agreement);
    for (size_t t = 0; t < d_labels.size(); ++t)
        for (size_t bit = 0; bit < bits; ++bit)
            agreement[t * bits + bit] *= 2 * ((d_labels[t] >> (bits - 1 - bit)) & 1) - 1;

    simd::vectorised([&] {
        for (size_t i = 0; i < count; ++i)
            doubt[i] = -std::abs(agreement[i]);
        simd::exp(doubt, count);
        for (size_t i = 0; i < count; ++i)
            cost[i] = 1 + doubt[i];
        simd::log(cost, count);
        double implied = 0, nats = 0;
#pragma omp simd reduction(+ : implied, nats)
        for (size_t i = 0; i < count; ++i) {
            implied += doubt[i] / (1 + doubt[i]);
            nats += cost[i] + std::max(-agreement[i], 0.0f);
        }
        sums.implied_errors = implied;
        sums.information = count - nats / M_LN2;
    });
    sums.soft_symbols = d_labels.size();
    sums.soft_bits = count;
}

error_counter::named_figures error_counter::name(const error_sums& sums) const
{
    named_figures figures;
    if (sums.sent_energy > 0)
        figures["evm"] = std::sqrt(sums.error_energy / sums.sent_energy);
    if (sums.bits > 0) {
        figures["bits"] = sums.bits;
        figures["bit_errors"] = sums.bit_errors;
        figures["ber"] = double(sums.bit_errors) / sums.bits;
        figures["symbols"] = sums.symbols;
        figures["symbol_errors"] = sums.symbol_errors;
        figures["ser"] = double(sums.symbol_errors) / sums.symbols;
    }
    if (sums.soft_bits > 0)
        figures["implied_ber"] = sums.implied_errors / sums.soft_bits;
    if (sums.soft_symbols > 0)
        figures["llr_rate"] = std::max(sums.information, 0.0) / sums.soft_symbols *
                              d_size.data_symbols() / d_size.tau_c;
    return figures;
}

error_counter::named_figures error_counter::of_user(size_t user) const
{
    return name(d_users.at(user));
}

error_counter::named_figures error_counter::of_all() const
{
    error_sums total;
    double sum_rate = 0;
    for (const error_sums& user : d_users) {
        total += user;
        sum_rate += name(user)["llr_rate"];
    }
    named_figures figures = name(total);
    if (total.soft_symbols > 0)
        figures["llr_rate"] = sum_rate;
    return figures;
}

} // namespace gr::cellfree::kernel
