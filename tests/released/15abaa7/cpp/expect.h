// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/combiner.h>

#include <stdexcept>

void expect(bool holds, const char* claim, const char* file, int line);
#define EXPECT(...) expect(bool(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

void use_kernels();
void use_blocks();
bool one_header_is_enough();

inline bool near(double value, double expected, double share = 1e-3)
{
    return std::abs(value - expected) <= share * std::abs(expected);
}

//! The energy of the difference, over that of `expected`.
template <class Values>
double distance(const Values& values, const Values& expected)
{
    double error = 0, energy = 0;
    for (size_t i = 0; i < expected.size(); ++i) {
        error += std::norm(values.at(i) - expected[i]);
        energy += std::norm(expected[i]);
    }
    return error / energy;
}

template <class Call>
bool refuses(const Call& call)
{
    try {
        call();
    } catch (const std::invalid_argument&) {
        return true;
    }
    return false;
}

namespace kernel = gr::cellfree::kernel;
using kernel::cfloat;
using samples = std::vector<cfloat>;

constexpr size_t aps = 6, per_ap = 2, antennas = aps * per_ap, users = 3;
constexpr size_t tau_c = 120, tau_p = 3, symbols = tau_c - tau_p;
constexpr uint64_t seed = 7;

kernel::network_spec plain_spec(size_t blocks_per_slot = 1);
kernel::network_spec ofdm_spec();

inline kernel::network::sptr shared(const kernel::network_spec& spec)
{
    return std::make_shared<kernel::network>(spec);
}

//! One coherence block, from the users' data to the channel estimate.
struct link_block {
    link_block(const kernel::network::sptr& net, uint64_t number);
    kernel::combiner_input input() const
    {
        return { received.data() + tau_p * antennas, state.data() };
    }

    samples data, sent, received, truth, state;
};

struct detection {
    kernel::combiner_output output()
    {
        return {
            x.data(), predicted.data(), ideal.data(), selected.data(), variance.data()
        };
    }

    samples x = samples(symbols * users);
    std::vector<float> predicted = std::vector<float>(users), ideal = predicted;
    std::vector<uint8_t> selected = std::vector<uint8_t>(users * aps);
    std::vector<float> variance = std::vector<float>(symbols * users);
};

detection detect(const kernel::network::sptr& net,
                 const link_block& block,
                 const kernel::receiver_type& type,
                 const kernel::option_map& options = {});

//! The matched filter, from the caller's own weights.
kernel::receiver_type own_weights();
