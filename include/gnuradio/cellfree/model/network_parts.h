// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The parts of a network: its fields once they are checked, and what follows from them.

#include <gnuradio/cellfree/model/impairments.h>
#include <gnuradio/cellfree/model/link_table.h>
#include <gnuradio/cellfree/model/modulation.h>
#include <gnuradio/cellfree/model/network_fields.h>

namespace gr::cellfree::kernel {

constexpr double min_power_mw = 1e-12;
constexpr double max_power_mw = 1e15;
constexpr double max_error_db = 30;
//! Of a free-running radio.
constexpr double max_oscillator_ppm = 1000, max_start_s = 1, max_radio_db = 200;
//! Between a radio's two chains.
constexpr double max_mismatch_db = 40;
//! Of the highest Doppler frequency, in one coherence block.
constexpr double max_doppler_cycles = 4;

//! Some fields of a network, whose arrays have the shapes that `size` gives them.
template <class Fields>
struct network_part : Fields {
    using fields = Fields;

    network_part(const dimensions& sizes, Fields given)
        : Fields(std::move(given)), size(sizes)
    {
        Fields::for_each_field([this](const field_info& declared, auto member) {
            check_shape(declared, this->*member);
        });
    }
    bool holds(const dimensions& sizes, const Fields& other) const
    {
        return size == sizes && equal_fields<Fields>(*this, other);
    }
    bool operator==(const network_part& other) const { return holds(other.size, other); }

    dimensions size;

private:
    template <class T>
    void check_shape(const field_info& declared, const std::vector<T>& values) const
    {
        if (*declared.axes && !values.empty())
            declared.require_count(values.size(), size);
    }
    template <class T>
    void check_shape(const field_info&, const T&) const
    {
    }
};

//! An immutable part that networks and kernels share. Equal contents compare equal.
template <class Part>
struct shared_part : std::shared_ptr<const Part> {
    shared_part(std::shared_ptr<const Part> held)
        : std::shared_ptr<const Part>(std::move(held))
    {
    }
    bool operator==(const shared_part& other) const
    {
        return this->get() == other.get() || **this == *other;
    }
};

// Each constructor and each require_ below throws std::invalid_argument, naming the
// field.

class CELLFREE_API pilot_plan : public network_part<pilot_fields>
{
public:
    pilot_plan(const dimensions& size, pilot_fields given);

    //! [tau_p, user]: `pilots`, or the DFT columns that pilot_index names.
    view<const cfloat> matrix() const;
    //! sqrt(q / p): a user's pilot amplitude over that of its data.
    double scale(size_t user) const;
    bool sends(size_t user) const { return active.empty() || active[user]; }

private:
    std::vector<cfloat> d_dft_columns;
};

struct CELLFREE_API link_statistics : network_part<statistics_fields> {
    link_statistics(const dimensions& size, statistics_fields given);

    bool has_gains() const { return !gain_db.empty(); }
    void require_gains(const std::string& who) const;
    //! beta: the linear gain over noise for 1 mW.
    double gain(size_t link, size_t user) const;

    std::shared_ptr<const link_table> table;
};

struct CELLFREE_API channel_truth : network_part<truth_fields> {
    channel_truth(const dimensions& size, truth_fields given);

    impairment_table impairments(radio_side side) const
    {
        return { side, side == radio_side::ap ? ap_impairments : user_impairments };
    }
    //! Whether motion, multipath or the radios turn a line of sight from block to block.
    bool turns_phases() const;
    bool has_free_radios() const;
    //! How far the paths reach in either direction, in whole samples.
    int64_t longest_delay() const;
};

struct CELLFREE_API waveform_plan : network_part<waveform_fields> {
    waveform_plan(const dimensions& size, waveform_fields given);

    //! A frame goes over the air in one piece: a coherence block, or with OFDM a slot.
    size_t frame_blocks() const { return slot ? size.blocks_per_slot : 1; }
    size_t frame_samples() const { return slot ? slot->samples : size.tau_c; }
    //! Those of them in which the users send.
    size_t uplink_samples() const { return slot ? slot->samples : size.uplink_symbols(); }
    double frame_s() const;
    //! What all users send in this block in place of data, or 0.
    cfloat tone(uint64_t block) const { return ofdm ? ofdm->tone(block) : 0; }
    bool has_tones() const { return ofdm && ofdm->has_tones(); }

    const ofdm_format& require_ofdm(const std::string& who) const;
    //! For what works only on the slots with a beacon, or only on the others.
    const ofdm_format& require_beacon(const std::string& who) const;
    const ofdm_format& require_no_beacon(const std::string& who) const;
    void require_whole_frames(uint64_t first_block, uint64_t blocks) const;
    //! For these radios' delays, on top of the channel's and those of the other side.
    void require_room_for(const impairment_table& radios,
                          const channel_truth& truth) const;

    std::optional<slot_layout> slot; //!< With OFDM
};

class CELLFREE_API modulation_plan : public network_part<modulation_fields>
{
public:
    modulation_plan(const dimensions& size, modulation_fields given);

    //! False for Gaussian symbols.
    bool has_qam() const { return !d_qam.empty(); }
    void require_qam(const std::string& who) const;
    const constellation& qam(size_t user) const
    {
        return d_qam[d_qam.size() > 1 ? user : 0];
    }

private:
    std::vector<constellation> d_qam;
};

struct CELLFREE_API precoding_plan : network_part<precoding_fields> {
    precoding_plan(const dimensions& size, precoding_fields given);
};

struct CELLFREE_API site_plan : network_part<site_fields> {
    site_plan(const dimensions& size, site_fields given);
};

//! The constellations of a network's modulation; none if it is Gaussian.
CELLFREE_API std::vector<constellation>
make_constellations(const std::vector<std::string>& modulation);

} // namespace gr::cellfree::kernel
