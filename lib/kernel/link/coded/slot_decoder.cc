// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_decoder.h"

#include "fitted.h"
#include "kernel/link/receiver_stages.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/rows.h"
#include "user_decoder.h"
#include <gnuradio/cellfree/model/sinr.h>

namespace gr::cellfree::kernel {

slot_decoder::slot_decoder(const network& net, int64_t ldpc_iterations, int64_t threads)
    : d_slot(net),
      d_size(net.size()),
      d_iterations(options::ldpc_iterations.read(ldpc_iterations, &d_size)),
      d_workers(threads)
{
    require_memory_beside(0);
    d_users.reserve(d_size.users);
    for (size_t k = 0; k < d_size.users; ++k)
        d_users.emplace_back(d_slot, k);
    for (size_t worker = 0; worker < d_workers.size(); ++worker)
        d_workspaces.emplace_back(d_slot);
    d_detected = std::make_unique<symbols_by_user>(d_slot);
}

slot_decoder::~slot_decoder() = default;

void slot_decoder::require_memory_beside(double other_bytes) const
{
    constexpr double bytes_per_symbol = 128;
    require_memory(other_bytes + bytes_per_symbol * d_slot.symbols() * d_size.users,
                   "a coded slot of " + std::to_string(d_size.blocks_per_slot) +
                       " blocks with " + d_size.describe());
}

const decoded_slot&
slot_decoder::decode(const network&, const grant& given, const slot_buffers& slot)
{
    d_slot.check(given);
    begin(given);
    const size_t count = d_size.data_symbols() * d_size.users;
    for (size_t block : d_slot.data_blocks) {
        cfloat* symbols = slot.symbols + block * count;
        float* variance = slot.variance + block * count;
        if (simd::usable(symbols, count) &&
            std::all_of(variance, variance + count, [](float v) {
                return v > 0 && std::isfinite(v);
            }))
            continue;
        std::fill_n(symbols, count, 0);
        std::fill_n(variance, count, error_variance(0));
        ++d_result.events[size_t(event::bad)];
    }
    decode_users(slot, d_iterations, nullptr);
    return finish(given, slot);
}

void slot_decoder::begin(const grant& given)
{
    for (user_decoder& user : d_users)
        user.begin(given);
    d_result.events.fill(0);
}

void slot_decoder::decode_users(const slot_buffers& slot,
                                size_t iterations,
                                slot_prior* prior)
{
    d_workers.run(d_slot.data_blocks.size(), [&](size_t turn, size_t) {
        const size_t rows = d_size.data_symbols(), users = d_size.users;
        simd::transpose(
            d_detected->of_block(turn),
            dense(slot.symbols + d_slot.data_blocks[turn] * rows * users, rows, users));
    });
    d_workers.run(d_users.size(), [&](size_t k, size_t worker) {
        const simd::flush_denormals quiet_input;
        if (!d_users[k].is_done())
            d_users[k].decode(
                *d_detected, slot.variance, iterations, d_workspaces[worker], prior);
    });
}

double slot_decoder::effort() const
{
    std::vector<double> efforts;
    for (const user_decoder& user : d_users)
        if (user.heard() && !user.is_repeated())
            efforts.push_back(user.ok() ? user.passes() / (passes() + 1.0) : 1);
    if (efforts.empty())
        return 0;
    const auto late =
        efforts.begin() + size_t(fitted::effort_quantile * (efforts.size() - 1));
    std::nth_element(efforts.begin(), late, efforts.end());
    return *late;
}

const decoded_slot& slot_decoder::finish(const grant& given, const slot_buffers& slot)
{
    const size_t users = d_size.users;
    d_workers.run(users, [&](size_t k, size_t) {
        d_users[k].end({ slot.symbols, slot.variance });
    });
    d_result.feedback.slot = given.slot;
    d_result.feedback.bad_blocks = d_result.events[size_t(event::bad)];
    d_result.feedback.effort = effort();
    d_result.feedback.users.resize(users);
    d_result.deliveries.resize(users);
    d_result.payloads.resize(users);
    for (size_t k = 0; k < users; ++k) {
        const user_decoder& user = d_users[k];
        const bool is_fresh = user.ok() && !user.is_repeated();
        const double expected =
            user.first_sinr() *
            std::pow(10, (loop_gain_db(k) - fitted::code_gap_db) / 10);
        d_result.feedback.users[k] = { user.ok(),
                                       user.heard(),
                                       float(std::min(expected, max_sinr / 2)) };
        d_result.deliveries[k] = { user.ok(),
                                   uint64_t(is_fresh ? given.users[k].payload_bits : 0),
                                   user.passes() };
        d_result.payloads[k] = user.ok() ? user.payload() : nullptr;
    }
    return d_result;
}

} // namespace gr::cellfree::kernel
