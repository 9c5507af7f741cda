// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/meters/meter.h>
#include <gnuradio/cellfree/model/events.h>

namespace gr::cellfree::kernel {

inline const std::vector<std::string> downlink_kinds{
    "achieved", "measured", "hardening", "genie"
};

//! Means over blocks of the gains G [hearer, user], and the hardening bound from them.
class CELLFREE_API gain_moments
{
public:
    explicit gain_moments(size_t users);

    //! Also writes each user's genie-aided SINR in this block.
    void add(const cfloat* gains, float* genie);
    void reset();

    uint64_t blocks() const { return d_blocks; }
    cdouble mean(size_t user) const { return d_own[user] / double(d_blocks); }
    //! E |G_ki|^2, less what the mean gain explains.
    double leakage(size_t hearer, size_t user) const;
    std::vector<float> hardening() const;

private:
    size_t d_users;
    uint64_t d_blocks = 0;
    std::vector<cdouble> d_own;
    std::vector<double> d_powers;
};

/*!
 * The rate at which a decoder of Gaussian codes succeeds if it trusts the symbols' unit
 * gain, and weighs each block by the SINR that the user expects: their generalised mutual
 * information. It fits nothing but one factor on all those SINRs.
 */
class achieved_rate
{
public:
    explicit achieved_rate(const dimensions& size);

    void add(const cfloat* symbols, const cfloat* sent, const float* predicted);
    //! For a block that carries nothing.
    void skip() { ++d_blocks; }
    void reset();

    uint64_t blocks() const { return d_blocks; }
    //! [user]: that of a steady channel with the same rate.
    std::vector<float> sinr() const;

private:
    size_t d_symbols, d_users;
    uint64_t d_blocks = 0;
    matrix<double> d_sums; // The errors' and the symbols' energies, over the users
    matrix<double> d_nats; // [user, factor]
    matrix<float> d_logs;  // [1, factor]
};

//! What a downlink's meter sees of one block. It gives the kinds that it has inputs for.
struct downlink_block {
    const cfloat* symbols;  //!< [tau_d, user], or null
    const cfloat* sent;     //!< The same shape; with `symbols`
    const float* predicted; //!< [user], or null
    const cfloat* gains;    //!< [hearer, user], or null
    const float* power_mw;  //!< [ap], or null
};

//! All of a downlink's figures, in constant memory.
class CELLFREE_API downlink_tally
{
public:
    explicit downlink_tally(const dimensions& size);

    outcome add(const downlink_block& block);
    //! Where the network changes. Users then know other means, so the bound starts anew.
    void next_network();
    void reset();

    //! They throw std::invalid_argument for an unknown kind.
    figures average(const std::string& kind) const;
    //! Only "measured" and "genie" have a figure for one block.
    figures latest(const std::string& kind) const;
    //! [ap]: the mean, and the highest of any block. Empty without that input.
    std::vector<double> mean_power_mw() const;
    const std::vector<double>& peak_power_mw() const { return d_peak_mw; }
    const dimensions& size() const { return d_size; }
    const gain_moments& moments() const { return d_moments; }

private:
    outcome add_symbols(const downlink_block& block);
    void add_power(const float* power_mw);

    const dimensions d_size;
    sinr_meter d_meter;
    achieved_rate d_achieved;
    gain_moments d_moments;
    tally d_measured, d_genie, d_earlier_bounds;
    std::vector<float> d_sinr;
    std::vector<double> d_energy, d_peak_mw;
    uint64_t d_power_blocks = 0;
};

} // namespace gr::cellfree::kernel
