// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>
#include <gnuradio/cellfree/model/fields.h>

#include <vector>

namespace gr::cellfree::kernel {

constexpr int64_t max_fft_size = 1 << 16;

// clang-format off
#define CELLFREE_OFDM_FIELDS(FIELD) \
    FIELD(int64_t, fft_size, 0, "", "Samples per OFDM symbol, without its prefix.") \
    FIELD(int64_t, prefix_samples, 0, "", "The length of the cyclic prefix.") \
    FIELD(int64_t, guard_samples, 0, "", "Of silence, before the burst and after it.") \
    FIELD(int64_t, subcarriers_per_block, 0, "", "The width of a coherence block.") \
    FIELD(double, subcarrier_spacing_hz, 0, "", "The distance between two bins.") \
    FIELD(std::vector<int64_t>, bins, {}, "", "Of each subcarrier, block after block.") \
    FIELD(std::vector<cfloat>, sync, {}, "", "Per subcarrier, what APs look for.") \
    FIELD(std::vector<int64_t>, training_prefixes, {}, "", \
          "If given, each pilot is a sync symbol with such a prefix, and there is no " \
          "preamble.") \
    FIELD(std::vector<cfloat>, tones, {}, "", \
          "Per block, what all users send there in place of data, or 0. May be empty.")
// clang-format on

//! How a slot of coherence blocks becomes an OFDM burst; docs/model/ofdm.md has a
//! drawing.
struct CELLFREE_API ofdm_format {
    CELLFREE_FIELDS(ofdm_format, CELLFREE_OFDM_FIELDS)

    size_t blocks() const { return bins.size() / subcarriers_per_block; }
    double sample_rate_hz() const { return fft_size * subcarrier_spacing_hz; }
    cfloat tone(uint64_t block) const
    {
        return tones.empty() ? 0 : tones[block % blocks()];
    }
    bool has_tones() const;
    //! The FFT window starts this far inside the prefix, which allows for early and late
    //! paths.
    int64_t window_lead() const { return prefix_samples / 2; }
    //! A sync field is four symbols, of which the first two share a double prefix.
    int64_t sync_field_samples() const { return 4 * (fft_size + prefix_samples); }

    //! Throws std::invalid_argument, naming the field.
    void check() const;
    bool operator==(const ofdm_format& other) const;
};

//! Where things lie in a slot, in samples from its start.
struct CELLFREE_API slot_layout {
    //! Throws std::invalid_argument if the format does not suit these sizes.
    slot_layout(const ofdm_format& format,
                const dimensions& size,
                bool has_beacon = false);

    struct symbol {
        size_t prefix;
        size_t start; //!< Of what follows the prefix
    };
    //! One for a preamble, or else the training symbols, which are among `symbols` too.
    //! None with a beacon.
    std::vector<symbol> sync;
    std::vector<symbol> symbols;
    size_t samples;

    // With a beacon:
    size_t beacon = 0, uplink = 0; //!< Where its sync field begins, and the users'
    std::vector<symbol> combs;     //!< One before `symbols`, and one behind them
};

} // namespace gr::cellfree::kernel
