// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

class column_fft;

/*!
 * What both directions share: the place of each coherence block's symbols in a slot. The
 * transforms keep energy, so unit noise per sample is unit noise per symbol.
 */
class CELLFREE_API ofdm_grid
{
public:
    ~ofdm_grid();

protected:
    ofdm_grid(const signal_format& signal, size_t width, bool forward);

    //! Calls visit(subcarrier, block, symbol time, its cover) for one OFDM symbol.
    template <class Visit>
    void for_each_element(size_t symbol, const Visit& visit) const;

    const signal_format d_signal;
    const ofdm_format& d_format;
    const std::unique_ptr<column_fft> d_fft;
    matrix<cfloat> d_by_bin; // [bin, user or antenna]
};

class CELLFREE_API ofdm_modulator : ofdm_grid
{
public:
    explicit ofdm_modulator(const signal_format& signal);

    /*!
     * sent [block, tau_c, user] to slot [sample, user]; it applies the pilots' powers.
     * Returns the number of unusable blocks, which are replaced by silence.
     */
    size_t modulate(const cfloat* sent, cfloat* slot);

private:
    void write(const slot_layout::symbol& place, cfloat* slot);

    std::vector<uint8_t> d_usable; // [block]
};

class CELLFREE_API ofdm_demodulator : ofdm_grid
{
public:
    explicit ofdm_demodulator(const signal_format& signal);

    //! slot [sample, antenna] to received [block, tau_c, antenna].
    void demodulate(const cfloat* slot, cfloat* received);

private:
    std::vector<cfloat> d_undo_lead; // [subcarrier]
};

} // namespace gr::cellfree::kernel
