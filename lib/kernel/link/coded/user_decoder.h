// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/coding/scrambler.h"
#include "kernel/coding/transport_decoder.h"
#include "kernel/coding/transport_encoder.h"
#include "slot_format.h"
#include <gnuradio/cellfree/waveform/demapper.h>

namespace gr::cellfree::kernel {

//! A mean and a variance for each symbol of a slot, both [block, tau_c - tau_p, user].
struct slot_symbols {
    cfloat* mean;
    float* variance;
};

//! The symbols of a slot's data blocks, with each user's together.
class symbols_by_user
{
public:
    explicit symbols_by_user(const slot_format& slot)
        : d_rows(slot.size.data_symbols()), d_values(slot.size.users, slot.symbols())
    {
    }

    //! [data block, tau_c - tau_p]
    view<cfloat> of_user(size_t user) const
    {
        return dense(d_values[user], d_values.cols / d_rows, d_rows);
    }
    //! [user, tau_c - tau_p]
    view<cfloat> of_block(size_t turn) const
    {
        return d_values.part(0, turn * d_rows, d_values.rows, d_rows);
    }

private:
    size_t d_rows;
    matrix<cfloat> d_values;
};

//! What the decoders tell the next pass: a mean per symbol, and a variance per block.
struct slot_prior {
    explicit slot_prior(const slot_format& slot)
        : mean(slot), variance(slot.size.blocks_per_slot, slot.size.users)
    {
    }

    symbols_by_user mean;
    matrix<float> variance; //!< [block, user]
};

//! What the user_decoders of one thread share.
struct user_workspace {
    explicit user_workspace(const slot_format& slot);

    demapper soft;
    decoder_workspace decoding;
    transport_encoder encoder;
    std::vector<float> extrinsic;
    std::vector<uint8_t> coded;
};

//! One user's way from detected symbols to its payload, and back to soft symbols.
class user_decoder
{
public:
    user_decoder(const slot_format& slot, size_t user);

    //! Starts a slot. A retransmission goes on from its process's stored LLRs.
    void begin(const grant& given);

    /*!
     * One pass at the detector's symbols, whose `variance` is as in slot_symbols.
     * With a `prior` it writes this user's part of
     * that, and is ready to go on in another pass.
     */
    void decode(const symbols_by_user& detected,
                const float* variance,
                size_t iterations,
                user_workspace& work,
                slot_prior* prior);

    //! Ends the slot. `seen` gets the symbols and the variances of this user's last pass.
    void end(const slot_symbols& seen);

    size_t passes() const { return d_passes; }
    bool is_done() const { return d_passes > 0 && ok(); }
    bool ok() const { return d_process->block.has_payload(); }
    //! Whether an earlier transmission has delivered this payload already.
    bool is_repeated() const { return d_is_repeated; }
    bool heard() const { return d_heard || ok(); }
    const uint8_t* payload() const { return d_process->block.payload(); }

    //! Of a steady channel that carries as much as this slot did in its first pass.
    double first_sinr() const;
    //! The bits per symbol that the last pass's variances imply.
    double rate() const;

private:
    struct process {
        std::optional<user_grant> held;
        transport_decoder block;
    };
    struct code_block {
        bool has_llrs, is_known;
        ldpc_memory memory;
    };
    //! One data block's figures.
    struct block_figures {
        float predicted;   //!< The detector's mean variance
        float used;        //!< The one that the decoder was given
        float first;       //!< `predicted` in the first pass
        float calibration; //!< The last pass's errors over its predicted variance
        float alpha;       //!< How much the posterior leans on the detector's symbols
        double variance, energy, doubt, error; //!< Means over its symbols
    };

    void gather(const symbols_by_user& detected, const float* variance, bool in_loop);
    void measure_clean_blocks();
    void set_variance(size_t turn, float variance);
    void listen();
    void
    decode_block(size_t index, size_t iterations, user_workspace& work, bool feeds_back);
    void write_prior(const symbols_by_user& detected, slot_prior& prior);
    void measure_errors(const std::vector<cfloat>& symbols);
    void measure_first_pass();
    code_block_llrs llrs_of(size_t index) const;
    template <class Term>
    void average(double block_figures::* figure, Term term);

    const slot_format& d_slot;
    const size_t d_user;
    scrambler d_scrambler;
    std::vector<process> d_processes;
    //! What decoded slots have shown of the first pass's SINR, over the predicted one.
    double d_bias_db = 0;
    size_t d_measurements = 0;

    // Of this slot:
    user_grant d_grant;
    std::optional<transport_format> d_format;
    process* d_process = nullptr;
    const uint8_t* d_scrambling = nullptr;
    size_t d_passes = 0;
    bool d_is_repeated = false, d_heard = false;
    std::vector<code_block> d_code_blocks;
    std::vector<block_figures> d_blocks; // [data block]
    std::vector<float> d_sums;           // The same
    // In the transport block's order: x and its variance, x of the first pass, and the
    // posterior.
    std::vector<cfloat> d_symbols, d_first_symbols, d_mean;
    std::vector<float> d_variance, d_doubt;
    std::vector<float> d_llrs; // In code order
};

} // namespace gr::cellfree::kernel
