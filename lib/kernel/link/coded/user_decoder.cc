// SPDX-License-Identifier: GPL-3.0-or-later
#include "user_decoder.h"

#include "kernel/math/real_dot.h"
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
      d_symbols(slot.symbols()),
      d_first_symbols(slot.symbols()),
      d_mean(slot.symbols()),
      d_variance(slot.symbols()),
      d_doubt(slot.symbols()),
      d_llrs(slot.symbols() * constellation::most_bits)
{
}

//! Calls visit(symbol, its block's figures, its index in an array [block, row, user]).
template <class Visit>
void user_decoder::for_each_symbol(const Visit& visit)
{
    const size_t rows = d_slot.size.data_symbols(), users = d_slot.size.users;
    for (size_t turn = 0; turn < d_blocks.size(); ++turn) {
        block_figures block = d_blocks[turn];
        const size_t first = d_slot.data_blocks[turn] * rows * users + d_user;
        for (size_t row = 0; row < rows; ++row)
            visit(d_slot.symbol_at(turn, row), block, first + row * users);
        d_blocks[turn] = block;
    }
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

void user_decoder::decode(const slot_symbols& detected,
                          size_t iterations,
                          user_workspace& work,
                          slot_prior* prior)
{
    gather(detected);
    if (prior)
        measure_clean_blocks();
    if (d_passes++ == 0)
        listen();
    for (size_t index = 0; index < d_format->blocks; ++index)
        decode_block(index, iterations, work, prior);
    if (prior)
        write_prior(*prior);
}

void user_decoder::gather(const slot_symbols& detected)
{
    const double rows = d_slot.size.data_symbols();
    for (block_figures& block : d_blocks)
        block.variance = block.energy = 0;
    for_each_symbol([&](size_t symbol, block_figures& block, size_t at) {
        block.variance += detected.variance[at];
        block.energy += std::norm(d_symbols[symbol] = detected.mean[at]);
        d_variance[symbol] = block.calibration * detected.variance[at];
    });
    for (size_t turn = 0; turn < d_blocks.size(); ++turn) {
        block_figures& block = d_blocks[turn];
        const double energy = block.energy / rows;
        block.predicted = block.variance / rows;
        block.used = block.calibration * block.predicted;
        if (energy > jammed_energy * (1 + block.used))
            set_variance(turn, block.predicted = energy - 1);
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
    const auto miss = [&](float value) {
        return value - qam.level(qam.nearest_level(value));
    };
    const float spacing = qam.level(1) - qam.level(0);
    for (size_t turn = 0; turn < d_blocks.size(); ++turn) {
        float error = 0;
        for (size_t row = 0; row < rows; ++row) {
            const cfloat x = d_symbols[d_slot.symbol_at(turn, row)];
            error += std::norm(cfloat(miss(x.real()), miss(x.imag()))) / rows;
        }
        if (error < clean_share * spacing * spacing / 6)
            set_variance(turn, std::max<float>(error, 1 / max_sinr));
    }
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
        energy += weight * block.energy / d_slot.size.data_symbols();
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
void user_decoder::write_prior(slot_prior& prior)
{
    const double rows = d_slot.size.data_symbols();
    for (block_figures& block : d_blocks)
        block.doubt = block.error = 0;
    for_each_symbol([&](size_t symbol, block_figures& block, size_t) {
        block.doubt += d_doubt[symbol];
        block.error += std::norm(d_symbols[symbol] - d_mean[symbol]);
    });

    for (size_t turn = 0; turn < d_blocks.size(); ++turn) {
        block_figures& block = d_blocks[turn];
        const double p = block.doubt / rows;
        block.alpha = std::min(ratio_or_zero<double>(p, block.used), fitted::alpha_limit);
        prior.variance[d_slot.data_blocks[turn]][d_user] =
            fitted::doubt_factor * std::min(p / (1 - block.alpha), fitted::doubt_limit);
        // Among dense points, a posterior confirms any variance that it is given. A
        // factor would then never come down by itself.
        const double decay = std::pow(block.calibration, -fitted::calibration_decay);
        const double excess =
            ratio_or_zero<double>(p + block.error / rows, block.predicted);
        block.calibration = std::clamp(excess * decay, 1.0, fitted::calibration_limit);
    }
    for_each_symbol([&](size_t symbol, block_figures& block, size_t at) {
        prior.mean[at] =
            (d_mean[symbol] - block.alpha * d_symbols[symbol]) * (1 / (1 - block.alpha));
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
    for_each_symbol([&](size_t symbol, block_figures&, size_t at) {
        seen.mean[at] = d_symbols[symbol];
        seen.variance[at] = d_variance[symbol];
    });
}

// Once the payload has passed its CRC, the symbols that were sent are known.
void user_decoder::measure_first_pass()
{
    if (!d_heard)
        return;
    for (block_figures& block : d_blocks)
        block.error = 0;
    for_each_symbol([&](size_t symbol, block_figures& block, size_t) {
        block.error += std::norm(d_first_symbols[symbol] - d_mean[symbol]);
    });
    const double rows = d_slot.size.data_symbols();
    const double measured = mean_rate(d_blocks, [&](const block_figures& block) {
        return block.first < useless_variance ? block.error / rows : block.first;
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
