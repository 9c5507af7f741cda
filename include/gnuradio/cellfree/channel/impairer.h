// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

class cyclic_delay;

/*!
 * Applies one side's impairments to a frame, which is a coherence block or an OFDM slot:
 * delay, phase, clipping, outage. The result depends only on seed and block number.
 */
class CELLFREE_API impairer
{
public:
    //! Throws std::invalid_argument for a table that does not suit the network.
    impairer(const environment& air, const impairment_table& table, uint64_t seed);
    impairer(const impairer&);
    ~impairer();

    //! In place, on the [time, user or antenna] of the frame that begins with `block`.
    void apply(uint64_t block, cfloat* samples);
    //! The same on a stretch of that frame, from its time `first` on.
    void apply(uint64_t block, size_t first, view<cfloat> samples);
    //! [radio]: its phasor in the middle of what the users send, or 0 during an outage.
    const cfloat* gains_in_middle(uint64_t block) { return gains_at(block, d_sent / 2); }
    //! The same at any time of that frame.
    const cfloat* gains_at(uint64_t block, size_t time);
    //! The same, whether or not a radio is out.
    cfloat* phasors_at(uint64_t block, size_t time);

private:
    impairment_table table() const { return { d_side, d_values }; }
    void make_phasors(uint64_t frame);
    void add_phase_noise(uint64_t frame);
    void clip(size_t radio, view<cfloat> samples) const;
    void draw_outages(uint64_t frame);
    bool is_out(size_t radio) const;

    const radio_side d_side;
    const std::vector<double> d_values;
    const uint64_t d_seed;
    const size_t d_radios, d_width, d_times, d_sent, d_frame_blocks;
    const double d_frame_s;
    std::vector<float> d_turns;            // [time, radio]
    std::vector<cfloat> d_phasors;         // [time, radio]
    std::vector<cfloat> d_normals;         // Their parts are the steps of the phase noise
    std::vector<double> d_before, d_after; // [radio]: a phase at both ends of the frame
    std::vector<cyclic_delay> d_delays;    // [radio]
    std::vector<cfloat> d_scratch;
    std::vector<uint32_t> d_words; // [radio]
};

} // namespace gr::cellfree::kernel
