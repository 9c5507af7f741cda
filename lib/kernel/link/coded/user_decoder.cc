// SPDX-License-Identifier: GPL-3.0-or-later
#include "user_decoder.h"

#include "kernel/math/real_dot.h"
#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"
#include "fitted.h"
#include <gnuradio/cellfree/model/sinr.h>

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

//! A block with a larger error variance than this says nothing.
constexpr float useless_variance = 1e6;
//! Symbols have unit energy. Those with less than this were not sent at all.
constexpr double least_energy = 0.5;
//! A block with this many times its expected energy has met something unforeseen.
constexpr double jammed_energy = 4;
//! A block is clean if its distances to the nearest points have less than this share of
//! the variance of symbols that lie anywhere. Fewer symbols could do that by chance.
constexpr float clean_share = 0.4f;
constexpr size_t least_symbols_to_measure = 12;
//! The bias of the predicted SINR is a mean over about this many decoded slots.
constexpr size_t bias_memory = 8;

template <class Blocks, class Variance>
double mean_rate(const Blocks& blocks, const Variance& variance_of)
{
    double sum = 0;
    for (const auto& block : blocks)
        sum += bits_per_symbol(1 / std::max<double>(variance_of(block), 1 / max_sinr));
    return sum / blocks.size();
}

double sinr_of_rate(double rate) { return std::expm1(rate * M_LN2); }

} // namespace

user_workspace::user_workspace(const slot_format& slot)
    : soft(slot.symbols()),
      extrinsic(slot.symbols() * constellation::most_bits),
      coded(extrinsic.size())
{
}

user_decoder::user_decoder(const slot_format& slot, size_t user)
    : d_slot(slot),
      d_user(user),
      d_processes(max_feedback_slots),
      d_blocks(slot.data_blocks.size()),
      d_sums(d_blocks.size()),
      d_symbols(slot.symbols()),
      d_first_symbols(slot.symbols()),
      d_mean(slot.symbols()),
      d_variance(slot.symbols()),
      d_doubt(slot.symbols()),
      d_llrs(slot.symbols() * constellation::most_bits)
{
}

//! Sets a figure of each block to the mean of term(symbol) over its symbols.
template <class Term>
void user_decoder::average(double block_figures::* figure, Term term)
{
    const size_t rows = d_slot.size.data_symbols(), blocks = d_blocks.size();
    std::fill(d_sums.begin(), d_sums.end(), 0);
    simd::vectorised([&, sums = d_sums.data()] {
        for (size_t row = 0; row < rows; ++row) {
            const size_t first = d_slot.symbol_at(0, row);
#pragma omp simd simdlen(8)
            for (size_t turn = 0; turn < blocks; ++turn)
                sums[turn] += term(first + turn);
        }
    });
    for (size_t turn = 0; turn < blocks; ++turn)
        d_blocks[turn].*figure = double(d_sums[turn]) / rows;
}

void user_decoder::begin(const grant& given)
{
    d_grant = given.users[d_user];
    d_format = d_slot.format_of(given, d_user);
    d_scrambling = d_scrambler.sequence(*d_format, rnti_of(d_user));
    d_process = &d_processes[given.process];
    const auto& held = d_process->held;
    if (d_grant.new_data || !held || held->first_slot != d_grant.first_slot ||
        held->mcs != d_grant.mcs || held->payload_bits != d_grant.payload_bits)
        d_process->block.begin(*d_format);
    d_process->held = d_grant;

    d_is_repeated = ok();
    d_passes = 0;
    for (block_figures& block : d_blocks)
        block.calibration = 1;
    d_code_blocks.resize(std::max(d_code_blocks.size(), d_format->blocks));
    for (code_block& block : d_code_blocks) {
        block.has_llrs = block.is_known = false;
        block.memory.forget();
    }
}

void user_decoder::decode(const symbols_by_user& detected,
                          const float* variance,
                          size_t iterations,
                          user_workspace& work,
                          slot_prior* prior)
{
    gather(detected, variance, prior);
    if (prior)
        measure_clean_blocks();
    if (d_passes++ == 0)
        listen();
    for (size_t index = 0; index < d_format->blocks; ++index)
        decode_block(index, iterations, work, prior);
    if (prior)
        write_prior(detected, *prior);
}

// In a turbo loop, all of a block's symbols have one variance.
void user_decoder::gather(const symbols_by_user& detected,
                          const float* variance,
                          bool in_loop)
{
    const size_t rows = d_slot.size.data_symbols(), users = d_slot.size.users,
                 blocks = d_blocks.size();
    simd::transpose(dense(d_symbols.data(), rows, blocks), detected.of_user(d_user));
    for (size_t row = 0; row < rows; ++row) {
        float* own = &d_variance[d_slot.symbol_at(0, row)];
        if (in_loop && row > 0)
            std::copy_n(d_variance.data(), blocks, own);
        else
            for (size_t turn = 0; turn < blocks; ++turn)
                own[turn] =
                    variance[(d_slot.data_blocks[turn] * rows + row) * users + d_user];
    }
    average(&block_figures::variance, [v = d_variance.data()](size_t i) { return v[i]; });
    average(&block_figures::energy,
            [x = d_symbols.data()](size_t i) { return std::norm(x[i]); });
    for (size_t turn = 0; turn < blocks; ++turn) {
        block_figures& block = d_blocks[turn];
        block.predicted = block.variance;
        block.used = block.calibration * block.predicted;
        if (block.energy > jammed_energy * (1 + block.used))
            set_variance(turn, block.predicted = block.energy - 1);
        else if (block.calibration != 1)
            set_variance(turn, block.used);
    }
}

// Where the symbols lie close around the constellation's points, nearly all decisions are
// right, and their distances are the errors. Such a block has settled beyond what the
// detector can know.
void user_decoder::measure_clean_blocks()
{
    const size_t rows = d_slot.size.data_symbols();
    if (rows < least_symbols_to_measure)
        return;
    const constellation& qam = constellation_of(d_format->qm);
    const float spacing = qam.level(1) - qam.level(0);
    average(&block_figures::error, [&qam, x = d_symbols.data()](size_t i) {
        const auto miss = [&](float value) {
            return value - qam.level(qam.nearest_level(value));
        };
        return std::norm(cfloat(miss(x[i].real()), miss(x[i].imag())));
    });
    for (size_t turn = 0; turn < d_blocks.size(); ++turn)
        if (const double error = d_blocks[turn].error;
            error < clean_share * spacing * spacing / 6)
            set_variance(turn, std::max(error, 1 / max_sinr));
}

void user_decoder::set_variance(size_t turn, float variance)
{
    d_blocks[turn].used = variance;
    for (size_t row = 0; row < d_slot.size.data_symbols(); ++row)
        d_variance[d_slot.symbol_at(turn, row)] = variance;
}

// It goes by the energies that gather() has just summed.
void user_decoder::listen()
{
    double energy = 0, weights = 0;
    for (block_figures& block : d_blocks) {
        const double weight =
            block.predicted < useless_variance ? 1 / (1 + block.predicted) : 0;
        energy += weight * block.energy;
        weights += weight;
        block.first = block.predicted;
    }
    d_heard = energy > least_energy * weights;
    d_first_symbols = d_symbols;
}

code_block_llrs user_decoder::llrs_of(size_t index) const
{
    return { index,
             size_t(d_grant.rv),
             d_scrambling,
             &d_llrs[d_format->symbols_of(index).first * d_format->qm] };
}

void user_decoder::decode_block(size_t index,
                                size_t iterations,
                                user_workspace& work,
                                bool feeds_back)
{
    const auto [first, count] = d_format->symbols_of(index);
    transport_decoder& decoder = d_process->block;
    code_block& own = d_code_blocks[index];
    if (!decoder.has_block(index)) {
        work.soft.observe(constellation_of(d_format->qm),
                          { &d_symbols[first] },
                          { &d_variance[first] },
                          count);
        work.soft.llrs_by_bit(&d_llrs[first * d_format->qm]);
        own.has_llrs = true;
        own.is_known = false;
        decoder.decode_block(llrs_of(index),
                             iterations,
                             work.decoding,
                             feeds_back ? &own.memory : nullptr,
                             feeds_back ? work.extrinsic.data() : nullptr);
    }
    if (decoder.has_block(index) && !own.is_known) {
        work.encoder.encode_block(*d_format,
                                  index,
                                  decoder.block_message(index),
                                  d_grant.rv,
                                  d_scrambling,
                                  work.coded.data());
        map_bits(d_format->qm, work.coded.data(), count, &d_mean[first]);
        std::fill_n(&d_doubt[first], count, 0);
        own.is_known = true;
    } else if (!own.is_known && feeds_back) {
        work.soft.use_bit_prior(work.extrinsic.data());
        work.soft.moments({ &d_mean[first] }, &d_doubt[first]);
    }
}

/*!
 * Expectation propagation. The posterior has the mean mu and, over a block, the variance
 * p. Taking out what x of variance t has said leaves, with alpha = p / t:
 *
 *     m = (mu - alpha x) / (1 - alpha)      u = p / (1 - alpha)
 *
 * Each block is calibrated alone, since its estimate settles or strays by itself.
 */
void user_decoder::write_prior(const symbols_by_user& detected, slot_prior& prior)
{
    average(&block_figures::doubt, [p = d_doubt.data()](size_t i) { return p[i]; });
    measure_errors(d_symbols);
    for (size_t turn = 0; turn < d_blocks.size(); ++turn) {
        block_figures& block = d_blocks[turn];
        const double p = block.doubt;
        block.alpha = std::min(ratio_or_zero<double>(p, block.used), fitted::alpha_limit);
        prior.variance[d_slot.data_blocks[turn]][d_user] =
            fitted::doubt_factor * std::min(p / (1 - block.alpha), fitted::doubt_limit);
        // Among dense points, a posterior confirms any variance that it is given. A
        // factor would then never come down by itself.
        const double decay = std::pow(block.calibration, -fitted::calibration_decay);
        const double excess = ratio_or_zero<double>(p + block.error, block.predicted);
        block.calibration = std::clamp(excess * decay, 1.0, fitted::calibration_limit);
    }
    const size_t rows = d_slot.size.data_symbols(), blocks = d_blocks.size();
    const view<cfloat> mean = prior.mean.of_user(d_user);
    simd::transpose(mean, dense(d_mean.data(), rows, blocks));
    simd::vectorised([&] {
        for (size_t turn = 0; turn < blocks; ++turn) {
            const float alpha = d_blocks[turn].alpha, scale = 1 / (1 - alpha);
            const float* x = simd::parts(detected.of_user(d_user)[turn]);
            float* m = simd::parts(mean[turn]);
            simd::for_each(2 * rows,
                           [=](size_t i) { m[i] = (m[i] - alpha * x[i]) * scale; });
        }
    });
}

void user_decoder::measure_errors(const std::vector<cfloat>& symbols)
{
    average(&block_figures::error, [x = symbols.data(), mean = d_mean.data()](size_t i) {
        return std::norm(x[i] - mean[i]);
    });
}

void user_decoder::end(const slot_symbols& seen)
{
    if (ok())
        measure_first_pass();
    else if (d_heard && !d_grant.last)
        for (size_t index = 0; index < d_format->blocks; ++index)
            if (d_code_blocks[index].has_llrs && !d_process->block.has_block(index))
                d_process->block.store(llrs_of(index));
    const size_t rows = d_slot.size.data_symbols(), users = d_slot.size.users;
    for (size_t turn = 0; turn < d_blocks.size(); ++turn)
        for (size_t row = 0; row < rows; ++row) {
            const size_t at = (d_slot.data_blocks[turn] * rows + row) * users + d_user;
            seen.mean[at] = d_symbols[d_slot.symbol_at(turn, row)];
            seen.variance[at] = d_variance[d_slot.symbol_at(turn, row)];
        }
}

// Once the payload has passed its CRC, the symbols that were sent are known.
void user_decoder::measure_first_pass()
{
    if (!d_heard)
        return;
    measure_errors(d_first_symbols);
    const double measured = mean_rate(d_blocks, [&](const block_figures& block) {
        return block.first < useless_variance ? block.error : block.first;
    });
    const double predicted =
        mean_rate(d_blocks, [](const block_figures& block) { return block.first; });
    const double bias_db =
        sinr_to_db(sinr_of_rate(measured)) - sinr_to_db(sinr_of_rate(predicted));
    d_bias_db += (bias_db - d_bias_db) / std::min(++d_measurements, bias_memory);
}

double user_decoder::first_sinr() const
{
    return std::pow(10, d_bias_db / 10) *
           sinr_of_rate(mean_rate(
               d_blocks, [](const block_figures& block) { return block.first; }));
}

double user_decoder::rate() const
{
    return mean_rate(d_blocks, [](const block_figures& block) { return block.used; });
}

} // namespace gr::cellfree::kernel
