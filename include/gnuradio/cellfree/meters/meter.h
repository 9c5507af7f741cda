// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>
#include <gnuradio/cellfree/model/dimensions.h>
#include <gnuradio/cellfree/model/sinr.h>

#include <vector>

namespace gr::cellfree::kernel {

//! The measured SINR: one complex gain fitted per user, then signal over residual.
class CELLFREE_API sinr_meter
{
public:
    explicit sinr_meter(const dimensions& size);

    size_t symbols() const { return d_symbols; }
    size_t users() const { return d_users; }
    //! False with fewer than three data symbols per block, where every SINR reads 0.
    bool can_measure() const { return d_symbols >= 3; }

    /*!
     * symbols and sent [tau_c - tau_p, user] to sinr [user], linear.
     * Returns false for an unusable block, whose SINRs are 0.
     */
    bool measure(const cfloat* symbols, const cfloat* sent, float* sinr);

    /*!
     * Whether the blocks up to the last measured one fall far short of their `predicted`
     * SINR [user]. Without that, it only notices symbols of about unit power that have
     * nothing to do with the sent ones. Call it once for each usable block, in order.
     */
    bool falls_short(const float* measured, const float* predicted);

private:
    void fit(const cfloat* symbols, const cfloat* sent);
    double signal_energy(size_t user) const;

    size_t d_symbols, d_users;
    // Rows over the users: the gain's real and imaginary part, the energy, the residual.
    matrix<double> d_sums;
    double d_shortfall = 0; // In bits per symbol, summed over users and blocks
};

//! One kind of SINR and its spectral efficiency, as means over blocks.
struct figures {
    std::string kind; //!< Such as "measured" or "predicted"
    uint64_t blocks = 0;
    std::vector<double> sinr;    //!< [user], linear
    std::vector<double> user_se; //!< [user], bit/s/Hz
    double sum_se = 0;           //!< bit/s/Hz
};

//! Collects one kind of SINR block by block, in constant memory.
class CELLFREE_API tally
{
public:
    tally(const dimensions& size, const std::string& kind);

    //! Returns false if a SINR was negative or not finite; it then counts as 0.
    bool add(const float* sinr) { return add(sinr, 1); }
    //! For a SINR that holds over so many blocks.
    bool add(const float* sinr, uint64_t blocks);
    //! For a block without a figure: latest() then counts no block.
    void skip() { d_latest.blocks = d_latest.sum_se = 0; }
    const figures& latest() const { return d_latest; }
    figures average() const;
    void reset();

private:
    double d_data_share;
    figures d_latest;
    figures d_total;
};

} // namespace gr::cellfree::kernel
