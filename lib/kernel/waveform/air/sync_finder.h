// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync_reader.h"

namespace gr::cellfree::kernel {

//! Two radios may be so many subcarriers apart. A field beyond that is only reported.
constexpr double max_offset_subcarriers = 2.5;

//! `subject` is such as "the beacon is".
CELLFREE_API std::string out_of_range_notice(const std::string& subject,
                                             double offset_hz,
                                             const ofdm_format& format);

//! A stream's DC offset: a long mean of noisy readings, which starts again after a jump.
class dc_estimate
{
public:
    explicit dc_estimate(size_t antennas) : values(antennas), d_readings(antennas) {}

    void add(size_t antenna, cfloat reading, double variance);
    void forget() { std::fill(d_readings.begin(), d_readings.end(), 0); }

    std::vector<cfloat> values; //!< [antenna]

private:
    std::vector<int> d_readings;
};

/*!
 * Finds the sync fields of one kind in a stream of samples, at any scale and with any DC
 * offset. It looks where the next one is due, and searches all the way there.
 */
class sync_finder
{
public:
    sync_finder(const ofdm_format& format,
                sync_kind kind,
                size_t senders,
                size_t antennas);

    void append(const cfloat* const* antennas, size_t count);
    //! The stream has lost so many samples here.
    void skip(int64_t count);

    //! Null until it has more samples. The samples from the field on stay until then.
    const sync_hit* next();
    //! After a field: where the next is due, and at which frequency.
    void expect(double start, double period, double frequency);
    //! After a field: no other begins before this sample.
    void resume_at(int64_t time) { d_next = time; }

    //! Whether the last field was found where it was due.
    bool was_due() const { return d_was_due; }
    //! The fields that were due since then, and were not there.
    size_t misses() const { return d_misses; }
    //! No field that is still to be found begins before this sample.
    int64_t searched() const { return d_next - d_reader.margin(); }
    const sample_history& stream() const { return d_stream; }
    cfloat mean_of_field(size_t antenna, int64_t start) const
    {
        return d_reader.mean(antenna, start);
    }

    dc_estimate dc;
    //! The last field that was beyond max_offset_subcarriers, by its start and frequency.
    std::optional<std::pair<int64_t, double>> out_of_range;

private:
    struct sums {
        cfloat plain,
            lagged; //!< Of the samples, and of their products with those N later
        float energy;
    };
    struct forecast {
        double start, period, frequency;
        uint32_t number;
    };

    const sync_hit* search(int64_t end);
    void correlate(size_t places);
    const sync_hit* accept(const sync_hit& hit, bool was_due);

    const ofdm_format& d_format;
    sample_history d_stream;
    sync_reader d_reader;
    const int64_t d_hop, d_window_hops; // The search's step, and its window
    int64_t d_next = 0;
    std::optional<forecast> d_due;
    uint32_t d_number = 0;
    size_t d_misses = 0;
    bool d_was_due = false;
    std::vector<sums> d_sums;
    std::vector<cdouble> d_correlation; // [place]
    std::vector<double> d_energy;       // [place]
};

} // namespace gr::cellfree::kernel
