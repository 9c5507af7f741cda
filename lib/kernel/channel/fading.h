// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network.h>

namespace gr::cellfree::kernel {

//! The channel G at any time, keyed by seed: drawn from a network's model, or played.
class fading
{
public:
    fading(network::sptr net, uint64_t seed);

    /*!
     * [user, antenna], at a symbol time of a frame that need not be whole. Each tap fades
     * on its own, with its share of the scattered power; the first has any line of sight.
     */
    const cmatrix<float>&
    at(uint64_t frame, double symbol, size_t tap = 0, double share = 1);
    //! The highest Doppler frequency, in cycles per symbol; 0 if G holds for a block.
    double fastest() const { return d_fastest; }

private:
    void play(uint64_t block);
    void sum_paths(size_t user, double time, size_t tap);
    void shape(size_t user, const cfloat* unit, float scale);
    void add_line_of_sight(uint64_t block, double time);

    const network::sptr d_network;
    const dimensions d_size;
    const uint64_t d_seed;
    double d_fastest = 0;
    std::vector<float> d_amplitude; // [user, ap]: of the scattered part
    std::vector<cfloat> d_roots;    // [user, ap, N, N]: of its correlation
    std::vector<float> d_direct;    // [user, ap]: the amplitude of the line of sight
    std::vector<cdouble> d_bearing; // [user, antenna]: the direction of its first path
    std::vector<cfloat> d_unit;
    std::vector<float> d_turns;
    std::vector<uint32_t> d_words;
    cmatrix<float> d_g;
};

} // namespace gr::cellfree::kernel
