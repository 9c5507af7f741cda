// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_parts.h>

#include <functional>
#include <tuple>

namespace gr::cellfree::kernel {

constexpr double max_snr_db = 200;
//! For a receiver's own draws. No user's seed reaches it, so they are never the link's.
constexpr uint64_t private_seed = uint64_t{ 1 } << 63;

class network;

//! How a network changes as the link runs. A network tag holds only the present.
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
struct network_spec : pilot_fields,
                      statistics_fields,
                      truth_fields,
                      waveform_fields,
                      modulation_fields,
                      site_fields,
                      precoding_fields {
    explicit network_spec(const dimensions& sizes) : size(sizes) {}

    template <class Visit>
    static void for_each_field(const Visit& visit)
    {
        pilot_fields::for_each_field(visit);
        statistics_fields::for_each_field(visit);
        truth_fields::for_each_field(visit);
        waveform_fields::for_each_field(visit);
        modulation_fields::for_each_field(visit);
        site_fields::for_each_field(visit);
        precoding_fields::for_each_field(visit);
    }

    dimensions size;
    timeline future;
};

/*!
 * One drop: all that stays fixed from one coherence block to the next. It is immutable,
 * and so are its parts, which it shares with kernels and with other networks.
 */
class CELLFREE_API network
{
public:
    using sptr = std::shared_ptr<const network>;

    /*!
     * Throws std::invalid_argument, naming the field, for anything inconsistent. It
     * shares the parts that have not changed since `earlier`, which spares their checks.
     */
    explicit network(network_spec spec, const network* earlier = nullptr);

    const dimensions& size() const { return d_size; }
    const timeline& future() const { return d_future; }
    template <class Part>
    const shared_part<Part>& part() const
    {
        return std::get<shared_part<Part>>(d_parts);
    }
    //! Any one field, as in net[&network_spec::gain_db].
    template <class T, class Fields>
    const T& operator[](T Fields::* member) const
    {
        const auto all = std::apply(
            [](const auto&... parts) {
                return std::tie(
                    static_cast<const typename std::decay_t<decltype(*parts)>::fields&>(
                        *parts)...);
            },
            d_parts);
        return std::get<const Fields&>(all).*member;
    }
    //! All fields together. The first call copies them out of the parts.
    const network_spec& spec() const;
    operator const pilot_plan&() const { return *part<pilot_plan>(); }
    operator const modulation_plan&() const { return *part<modulation_plan>(); }

    //! Whether a line of sight has one phase in all blocks.
    bool keeps_los_phase() const;
    //! As in knowledge.
    std::vector<uint8_t> clusters() const;
    /*!
     * The links as receivers take them: none if they are hidden, none for an idle user,
     * and otherwise over each AP's noise plus the distortion of its quantisers.
     */
    const shared_part<link_statistics>& known_links() const { return d_known_links; }
    //! This network at present, without all that only the emulator knows.
    network as_known() const;
    //! As knowledge::model(), with this network's sites and estimate_error_db.
    network statistics(size_t tau_c) const;
    size_t radios(radio_side side) const
    {
        return side == radio_side::ap ? d_size.aps : d_size.users;
    }
    //! This network with one modulation per user, as a grant sets them for a slot.
    network with_modulation(std::vector<std::string> names) const;

    //! This network, and what it becomes, for the downlink of the same coherence blocks.
    network downlink() const;

    //! Throws std::invalid_argument unless a running link can switch to `next`.
    void require_replaceable_by(const network& next) const;

    // The parts' functions, for callers that hold the whole network.
    view<const cfloat> pilots() const { return part<pilot_plan>()->matrix(); }
    double pilot_scale(size_t user) const { return part<pilot_plan>()->scale(user); }
    //! Whether receivers know them. The emulator also has those that are hidden.
    bool has_gains() const { return links().has_gains() && !truth().hidden_gains; }
    double gain(size_t ap, size_t user) const { return links().gain(ap, user); }
    void require_gains(const std::string& who) const;
    impairment_table impairments(radio_side side) const
    {
        return truth().impairments(side);
    }
    const waveform_plan& waveform() const { return *part<waveform_plan>(); }
    size_t frame_blocks() const { return waveform().frame_blocks(); }
    size_t frame_samples() const { return waveform().frame_samples(); }
    double frame_s() const { return waveform().frame_s(); }
    //! Null without OFDM.
    const slot_layout* slot() const
    {
        return waveform().slot ? &*waveform().slot : nullptr;
    }
    cfloat tone(uint64_t block) const { return waveform().tone(block); }
    const ofdm_format& require_ofdm(const std::string& who) const
    {
        return waveform().require_ofdm(who);
    }
    bool has_beacon() const { return waveform().has_beacon; }
    void require_whole_frames(uint64_t first_block, uint64_t blocks) const
    {
        waveform().require_whole_frames(first_block, blocks);
    }
    void require_room_for(const impairment_table& radios) const
    {
        waveform().require_room_for(radios, truth());
    }
    const std::optional<coding_format>& coding() const { return modulation().coding; }
    const coding_format& require_coding(const std::string& who) const;

    bool has_qam() const { return modulation().has_qam(); }
    const constellation& qam(size_t user) const { return modulation().qam(user); }
    void require_qam(const std::string& who) const { modulation().require_qam(who); }

private:
    struct gathered_spec;

    const link_statistics& links() const { return *part<link_statistics>(); }
    const channel_truth& truth() const { return *part<channel_truth>(); }
    const modulation_plan& modulation() const { return *part<modulation_plan>(); }
    void check_links() const;
    void check_waveform() const;
    void check_downlink() const;
    shared_part<link_statistics> make_known_links() const;

    dimensions d_size;
    timeline d_future;
    std::tuple<shared_part<modulation_plan>,
               shared_part<pilot_plan>,
               shared_part<site_plan>,
               shared_part<link_statistics>,
               shared_part<channel_truth>,
               shared_part<waveform_plan>,
               shared_part<precoding_plan>>
        d_parts;
    shared_part<link_statistics> d_known_links{ nullptr };
    std::shared_ptr<gathered_spec> d_gathered;
};

} // namespace gr::cellfree::kernel
