// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sample_history.h"
#include "sync_field.h"

namespace gr::cellfree::kernel {

//! A sync field in a stream. Frequencies are in cycles per sample.
struct sync_hit {
    struct sender {
        double power;     //!< Per subcarrier, of its strongest path
        double frequency; //!< Rough, and drawn toward that of stronger senders
    };

    int64_t start;   //!< The field's first sample,
    double lateness; //!< and the first sender's fraction of a sample beyond that
    uint32_t number;
    double frequency;
    double signal, noise; //!< Per subcarrier and antenna
    cdouble gain; //!< Of the first sender's strongest path, with the phase at `start`
    std::vector<sender> senders;
};

//! Reads the sync field at about a given place and frequency.
class sync_reader
{
public:
    sync_reader(const sample_history& stream, sync_field field);

    //! Each of these reads at most so far outside a field at the given place.
    int64_t margin() const { return d_field.codec.size; }

    /*!
     * For a field whose first two symbols are near those of one at `start`, and whose
     * frequency is right up to whole subcarriers. The result lasts until the next call.
     */
    const sync_hit* acquire(int64_t start, double frequency);
    /*!
     * For a field that is due. One that is too weak for its number to be read is taken to
     * have the expected `number`. `dc` is per antenna.
     */
    const sync_hit* confirm(int64_t start,
                            double frequency,
                            const std::vector<cfloat>& dc,
                            uint32_t number);

    //! An antenna's mean over the symbols of a field.
    cfloat mean(size_t antenna, int64_t start) const;

private:
    struct peak {
        int delay;
        double share; //!< Of the symbols' energy, beyond what chance gives
    };

    void load(int64_t start, double frequency, size_t symbols);
    cfloat* spectrum(size_t antenna, size_t symbol) const
    {
        return d_spectra[antenna * sync_field::symbols + symbol];
    }
    std::array<int, 4> likely_shifts();
    peak find_peak(int shift);
    const sync_hit*
    read(int64_t start, double frequency, std::optional<uint32_t> expected);
    double measure(uint32_t number, double frequency);
    void measure_sender(size_t sender, double frequency);
    double frequency_of(cdouble turn) const;

    const sample_history& d_stream;
    sync_field d_field;
    const int d_size;
    std::vector<cfloat> d_dc, d_delays, d_factors, d_roots;
    matrix<cfloat> d_spectra;       // [antenna and symbol, bin]
    matrix<cfloat> d_early, d_late; // [antenna, subcarrier]: sums of two symbols
    matrix<float> d_profiles;       // [sender, delay]
    std::vector<double> d_energies;
    sync_hit d_hit{};
};

} // namespace gr::cellfree::kernel
