// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

class sync_correlator;

/*!
 * Finds OFDM bursts in a stream of samples [time, antenna], at any scale.
 *
 * A burst is there if each of its sync symbols is seen by some AP. All APs together give
 * its time, and an AP that is sure of another takes its own. The result does not depend
 * on how the stream is cut.
 */
class CELLFREE_API burst_finder
{
public:
    explicit burst_finder(const signal_format& signal);
    ~burst_finder();

    //! Forgets the stream so far.
    void restart();
    //! Offers samples, and returns how many it took: none while it has a burst ready.
    size_t feed(const cfloat* samples, size_t count);
    /*!
     * The same, but it does not copy the rest of a burst if that is all here. The samples
     * must then last until go_on() or give_back().
     */
    size_t lend(const cfloat* samples, size_t count);
    void give_back() { keep_from(d_first); }
    //! After the last sample: goes on, as if silence followed, until ready() or all is
    //! searched.
    void flush();

    bool ready() const { return d_located && end_of_buffer() >= d_needed; }
    //! The sample of the stream at which the ready slot begins, its guard included.
    int64_t start() const { return d_start; }
    //! Whether the stream ended before the ready burst did.
    bool cut_short() const;
    //! No later slot will begin before this sample.
    int64_t searched() const;
    //! Writes the ready slot [sample, antenna], each AP at its own time.
    void write(cfloat* slot) const;
    /*!
     * Looks for the next burst. If the stream `may_lack_samples`, that may begin before
     * this one should have ended; searching there too takes several times as long.
     */
    void go_on(bool may_lack_samples);

private:
    int64_t end_of_copy() const { return d_first + d_buffer.size() / 2 / d_antennas; }
    int64_t end_of_buffer() const { return end_of_copy() + d_lent.rows; }
    const cfloat* at(int64_t time) const
    {
        return time < end_of_copy() ? reinterpret_cast<const cfloat*>(d_buffer.data()) +
                                          (time - d_first) * d_antennas
                                    : d_lent[time - end_of_copy()];
    }
    //! Drops the samples before this time, and copies those after it that were lent.
    void keep_from(int64_t time);
    void copy(const cfloat* samples, size_t count);
    void append(const cfloat* samples, size_t count);
    void advance();
    void search();
    void locate();

    const shared_part<waveform_plan> d_waveform;
    const ofdm_format& d_format;
    const std::unique_ptr<sync_correlator> d_correlator;
    const size_t d_antennas;
    const int64_t d_guard, d_length; // The burst lies between two guards
    const int64_t d_reach;           // How far APs' times may differ
    const size_t d_hold; // The times after a first sign that may hold the peak

    std::vector<float> d_buffer;  // [time, antenna, part]
    view<const cfloat> d_lent{};  // The samples that follow it
    int64_t d_first = 0;          // The time of its first sample
    int64_t d_needed = 0;         // The next step needs it up to here
    int64_t d_next = 0;           // The first time not yet tried as a burst's start
    std::optional<int64_t> d_end; // Of the stream

    int64_t d_sign = 0;      // The time of the first sign
    size_t d_held = 0;       // The times since then
    matrix<float> d_matches; // [ap, time since then]
    std::vector<float> d_presence;
    bool d_located = false;
    int64_t d_start = 0;
    std::vector<int64_t> d_times; // [ap]: of the burst's first sample
};

} // namespace gr::cellfree::kernel
