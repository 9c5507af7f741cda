// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/model/channel_state.h"
#include "kernel/model/options.h"
#include "kernel/model/soft_symbols.h"
#include <gnuradio/cellfree/detection/search_report.h>
#include <gnuradio/cellfree/model/events.h>
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

struct detector_input {
    channel_state state;
    const settings* chosen;
    const modulation_plan* modulation;
    //! If given, its means are cancelled first, and the weights suppress what is left.
    const soft_symbols* prior = nullptr;
    //! [user, ap]: if given, these APs are selected, whatever the settings say.
    const uint8_t* selection = nullptr;
};

//! What a detector says of one block before it has seen the data.
struct detector_figures {
    float* predicted;  //!< [user], linear SINR
    float* ideal;      //!< [user], linear SINR
    uint8_t* selected; //!< [user, link]
    //! [user], or null: w^H g for the weights as their formula gives them.
    cdouble* gain = nullptr;
};

//! One block's data on its way through a detector.
struct data_block {
    const cfloat* samples;     //!< [tau_c - tau_p, antenna]
    cfloat* symbols;           //!< [tau_c - tau_p, user], with unit gain
    float* variance = nullptr; //!< The same shape, or null: each symbol's error
};

//! Writes the zeros of an unusable block, in `data` too unless that is null.
outcome
silence(const dimensions& size, const detector_figures& out, const data_block* data);

/*!
 * From channel state and data samples to the users' symbols, one block at a time. All
 * that it writes is finite: an unusable block gives zeros.
 */
class detector
{
public:
    virtual ~detector() = default;

    //! Selects APs and makes weights. Its arguments must last through the calls below.
    virtual outcome weigh(const detector_input& in, const detector_figures& out) = 0;
    /*!
     * Applies those weights, and returns what happened to the block in both steps. A
     * detector that makes decisions also revises the predicted SINR.
     */
    virtual outcome detect(const data_block& data) = 0;
    //! Ends a batch. A detector that takes its blocks at once writes their symbols and
    //! predicted SINRs only now, and needs their states and samples until then.
    virtual void flush() {}
    //! In place of detect(), and without a prior: the weights [antenna, user] with which
    //! symbols = samples w.
    virtual void write_weights(view<cfloat> w) = 0;

    /*!
     * Complex multiplications per symbol time that the last block would take with this
     * many selected pairs of antenna and user: the work on each symbol, plus its share of
     * any work per block.
     */
    virtual double multiplications(size_t links, const settings& chosen) const = 0;
    //! Null unless the last block's settings were adapted.
    virtual const search_report* search() const { return nullptr; }
};

using detector_maker = std::function<std::unique_ptr<detector>(const knowledge&)>;

//! A detector that hands each block to one of several others.
class switching_detector : public detector
{
public:
    outcome detect(const data_block& data) override { return d_current->detect(data); }
    void write_weights(view<cfloat> w) override { d_current->write_weights(w); }
    double multiplications(size_t links, const settings& chosen) const override
    {
        return d_current->multiplications(links, chosen);
    }

protected:
    explicit switching_detector(const knowledge& known) : d_known(known) {}

    //! Switches to `held`, which is made when first needed, since scratch memory is
    //! large.
    template <class Make>
    detector& use(std::unique_ptr<detector>& held, const Make& make)
    {
        if (!held)
            held = make(d_known);
        return *(d_current = held.get());
    }

    const knowledge d_known;

private:
    detector* d_current = nullptr;
};

} // namespace gr::cellfree::kernel
