// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/dimensions.h>
#include <gnuradio/cellfree/model/impairments.h>
#include <gnuradio/cellfree/model/modulation.h>
#include <gnuradio/cellfree/model/ofdm_format.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::cellfree::kernel {

constexpr double min_power_mw = 1e-12;
constexpr double max_power_mw = 1e15;
constexpr double max_snr_db = 200;
constexpr double max_error_db = 30;
//! Of the highest Doppler frequency, in one coherence block.
constexpr double max_doppler_cycles = 4;

//! For a receiver's own draws. No user's seed reaches it, so they are never the link's.
constexpr uint64_t private_seed = uint64_t{ 1 } << 63;

class network;

//! How gains and positions follow moving users. A network tag holds only the present.
struct timeline {
    uint64_t update_blocks = 0; //!< 0 if nothing changes
    //! The network from block `epoch * update_blocks` on.
    std::function<std::shared_ptr<const network>(uint64_t epoch)> network_in;

    uint64_t epoch_of(uint64_t block) const
    {
        return update_blocks > 0 ? block / update_blocks : 0;
    }
};

//! What a network is made from: gains and pilot numbers, or else a pilot matrix alone.
struct network_spec {
    explicit network_spec(const dimensions& sizes) : size(sizes) {}

    dimensions size;
    std::vector<double> gain_db;        //!< [ap, user], over noise for 1 mW
    std::vector<int64_t> pilot_index;   //!< [user], from 0
    std::vector<double> power_mw;       //!< [user]
    std::vector<double> pilot_power_mw; //!< [user]
    std::vector<cfloat> pilots;         //!< [tau_p, user], only without gains
    //! One name for all, or one per user. "gaussian" does not mix with constellations.
    std::vector<std::string> modulation{ "gaussian" };
    //! For the error model g + c: the variance of c relative to each link's gain.
    std::optional<double> estimate_error_db;
    std::vector<double> ap_xyz_m;   //!< [ap, 3], optional
    std::vector<double> user_xyz_m; //!< [user, 3], optional

    // The fading. Each of these may be empty; docs/channels.md has the equations.
    std::vector<cdouble> correlation; //!< [ap, user, N, N], with unit diagonal
    std::vector<double> rician_k_db;  //!< [ap, user]: line of sight over scattered power
    std::vector<cdouble> los;        //!< [ap, user, N], of unit modulus; with rician_k_db
    bool random_los_phase = false;   //!< Drawn anew for each block and link
    std::vector<double> doppler;     //!< [user]: the highest, in cycles per symbol time
    std::vector<double> los_doppler; //!< [ap, user]: that of the line of sight
    //! [block, antenna, user], over noise for 1 mW: played in a loop, in place of fading.
    std::vector<cfloat> channels;
    std::optional<ofdm_format> ofdm; //!< None for a link that works on symbols
    std::vector<double>
        multipath; //!< With OFDM: the share of power at each sample of delay
    double block_duration_s = 1e-3; //!< Without OFDM, for impairments in Hz
    std::vector<double> user_impairments, ap_impairments; //!< As in impairment_table

    timeline future;
};

//! One drop: all that stays fixed from one coherence block to the next. Immutable.
class CELLFREE_API network
{
public:
    using sptr = std::shared_ptr<const network>;

    //! Throws std::invalid_argument, naming the field, for anything inconsistent.
    explicit network(network_spec spec);

    const network_spec& spec() const { return d_spec; }
    const dimensions& size() const { return d_spec.size; }
    bool has_gains() const { return !d_spec.gain_db.empty(); }
    //! beta: the linear gain over noise for 1 mW.
    double gain(size_t ap, size_t user) const;
    //! [tau_p, user]. With gains, the DFT columns that pilot_index names.
    view<const cfloat> pilots() const;
    //! sqrt(q / p): a user's pilot amplitude over that of its data.
    double pilot_scale(size_t user) const;
    /*!
     * [user, ap]: the user-centric clusters. An AP serves the users whose strongest AP it
     * is, and the strongest user on each pilot.
     */
    std::vector<uint8_t> clusters() const;
    /*!
     * What a receiver may know, as a network to draw blocks of length `tau_c` from: the
     * same statistics, but independent blocks of Gaussian symbols, no played channels,
     * and perfect radios.
     */
    network statistics(size_t tau_c) const;
    //! A frame goes over the air in one piece: a coherence block, or with OFDM a slot.
    size_t frame_blocks() const { return d_slot ? size().blocks_per_slot : 1; }
    size_t frame_samples() const { return d_slot ? d_slot->samples : size().tau_c; }
    double frame_s() const;
    //! Null without OFDM.
    const slot_layout* slot() const { return d_slot ? &*d_slot : nullptr; }
    //! What all users send in this block in place of data, or 0.
    cfloat tone(uint64_t block) const
    {
        return d_spec.ofdm ? d_spec.ofdm->tone(block) : 0;
    }

    size_t radios(radio_side side) const
    {
        return side == radio_side::ap ? size().aps : size().users;
    }
    impairment_table impairments(radio_side side) const;
    //! Whether a line of sight has one phase in all blocks.
    bool keeps_los_phase() const { return d_keeps_los_phase; }

    //! False for Gaussian symbols.
    bool has_qam() const { return !d_qam.empty(); }
    const constellation& qam(size_t user) const
    {
        return d_qam[d_qam.size() > 1 ? user : 0];
    }

    // Each of these throws std::invalid_argument.
    void require_gains(const std::string& who) const;
    void require_qam(const std::string& who) const;
    const ofdm_format& require_ofdm(const std::string& who) const;
    void require_whole_frames(uint64_t first_block, uint64_t blocks) const;
    void require_room_for(const impairment_table& radios) const;
    void require_replaceable_by(const network& next) const;

private:
    void check_waveform();

    network_spec d_spec;
    std::optional<slot_layout> d_slot;
    bool d_keeps_los_phase = false;
    std::vector<cfloat> d_dft_pilots;
    std::vector<constellation> d_qam;
};

//! The constellations of a network_spec's modulation; throws std::invalid_argument.
CELLFREE_API std::vector<constellation>
make_constellations(const std::vector<std::string>& modulation);

} // namespace gr::cellfree::kernel
