// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "slot_format.h"
#include <gnuradio/cellfree/math/workers.h>
#include <gnuradio/cellfree/meters/goodput_meter.h>
#include <gnuradio/cellfree/model/events.h>

namespace gr::cellfree::kernel {

class detector_stage;
class user_decoder;
class symbols_by_user;
struct slot_prior;
struct user_workspace;

/*!
 * Where one slot comes from and goes to. Each has a first axis over the slot's blocks.
 * With turbo, a user's symbols, variances and predicted SINR are those that its decoder
 * saw last.
 */
struct slot_buffers {
    const cfloat* received; //!< [tau_c, antenna]
    const cfloat* state;    //!< [user + N, antenna], in place of the estimate; or null
    cfloat* symbols;        //!< [tau_c - tau_p, user]
    float* variance;        //!< The same shape
    float* predicted;       //!< [user]
    float* ideal;           //!< [user]
    uint8_t* selected;      //!< [user, ap]
};

struct decoded_slot {
    slot_feedback feedback;
    std::vector<delivery> deliveries; //!< [user]
    //! [user]: the grant's payload_bits, one per byte, until the next slot. Null unless
    //! ok.
    std::vector<const uint8_t*> payloads;
    //! How many of the slot's blocks have met each `event`.
    std::array<size_t, event_texts.size()> events{};
};

//! The users' decoders, a slot at a time, on symbols that some other stage has made.
class CELLFREE_API slot_decoder
{
public:
    //! The result does not depend on `threads`.
    slot_decoder(const network& net, int64_t ldpc_iterations, int64_t threads);
    virtual ~slot_decoder();

    /*!
     * Reads the slot's symbols and their variances. `net` is the network in force in this
     * slot. Throws std::invalid_argument for a grant that does not fit it. The result
     * lasts until the next call.
     */
    virtual const decoded_slot&
    decode(const network& net, const grant& given, const slot_buffers& slot);

    //! Null unless it makes the symbols itself.
    virtual detector_stage* detection() { return nullptr; }

protected:
    //! Throws std::invalid_argument unless the decoders fit beside so much else.
    void require_memory_beside(double other_bytes) const;
    void begin(const grant& given);
    void decode_users(const slot_buffers& slot, size_t iterations, slot_prior* prior);
    //! d_result must have its events.
    const decoded_slot& finish(const grant& given, const slot_buffers& slot);

    virtual size_t passes() const { return 1; }
    //! What further passes should add to a user's first SINR.
    virtual double loop_gain_db(size_t /* user */) const { return 0; }

    const slot_format d_slot;
    const dimensions d_size;
    size_t d_iterations;
    workers d_workers;
    std::vector<user_decoder> d_users;
    decoded_slot d_result;

private:
    double effort() const;

    std::vector<user_workspace> d_workspaces; // [worker]
    std::unique_ptr<symbols_by_user> d_detected;
};

} // namespace gr::cellfree::kernel
