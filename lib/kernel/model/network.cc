// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/network.h>

#include "other_links.h"
#include "quantisation.h"
#include "refusals.h"

#include <cmath>
#include <mutex>

namespace gr::cellfree::kernel {

namespace {

template <class Part>
shared_part<Part> share_or_make(network_spec& spec, const network* earlier)
{
    typename Part::fields& fields = spec;
    if (earlier && earlier->part<Part>()->holds(spec.size, fields))
        return earlier->part<Part>();
    return { std::make_shared<const Part>(spec.size, std::move(fields)) };
}

void check_snr(const link_statistics& links, const pilot_plan& pilots)
{
    const auto gain_db =
        dense(links.gain_db.data(), links.size.links(), links.size.users);
    for (size_t k = 0; k < gain_db.cols; ++k) {
        const double power_mw = std::max(pilots.power_mw[k], pilots.pilot_power_mw[k]);
        const double limit_db = max_snr_db - 10 * std::log10(power_mw);
        for (size_t m = 0; m < gain_db.rows; ++m)
            if (!(gain_db[m][k] <= limit_db))
                refuse(text("gain_db[", m, ", ", k, "]"),
                       gain_db[m][k],
                       text("at most ", limit_db, " with power_mw = ", power_mw) +
                           text(" (an SNR of ", max_snr_db, " dB)"));
    }
    const other_links others(pilots, links);
    for (size_t m = 0; links.size.links_per_user && m < links.size.aps; ++m)
        if (!(10 * std::log10(others.on_data(m) + others.on_pilots(m)) <= max_snr_db))
            throw std::invalid_argument(
                text("other_gain_db of AP ",
                     m,
                     " must hold numbers, with an SNR of at most ",
                     max_snr_db,
                     " dB"));
}

// A symbol without a prefix takes the end of the one before as its own.
void check_training(const ofdm_format& format, view<const cfloat> pilots)
{
    for (size_t t = 0; t < format.training_prefixes.size(); ++t)
        if (format.training_prefixes[t] < format.prefix_samples &&
            (t == 0 || !std::equal(pilots[t], pilots[t] + pilots.cols, pilots[t - 1])))
            refuse(text("training_prefixes[", t, "]"),
                   0,
                   "a whole prefix, unless its pilots repeat those before");
}

} // namespace

struct network::gathered_spec {
    std::once_flag once;
    std::optional<network_spec> spec;
};

network::network(network_spec spec, const network* earlier)
    : d_size(spec.size),
      d_future(std::move(spec.future)),
      d_parts{ share_or_make<modulation_plan>(spec, earlier),
               share_or_make<pilot_plan>(spec, earlier),
               share_or_make<site_plan>(spec, earlier),
               share_or_make<link_statistics>(spec, earlier),
               share_or_make<channel_truth>(spec, earlier),
               share_or_make<waveform_plan>(spec, earlier),
               share_or_make<precoding_plan>(spec, earlier) },
      d_gathered(std::make_shared<gathered_spec>())
{
    // Each part has checked itself, which leaves whether they fit each other.
    check_downlink();
    check_links();
    check_waveform();
    d_known_links = make_known_links();
}

shared_part<link_statistics> network::make_known_links() const
{
    const pilot_plan& plan = *part<pilot_plan>();
    const quantisation quantised(waveform(), truth());
    if (truth().hidden_gains)
        return { std::make_shared<const link_statistics>(d_size, statistics_fields()) };
    if (!links().has_gains() || (plan.active.empty() && quantised.distortion == 0))
        return part<link_statistics>();
    auto known = std::make_shared<link_statistics>(links());
    const std::vector<double> noise = quantised.noise(plan, links());
    for (size_t link = 0; link < d_size.links(); ++link)
        for (size_t k = 0; k < d_size.users; ++k)
            known->gain_db[link * d_size.users + k] -=
                plan.sends(k) ? 10 * std::log10(noise[known->table->ap_of(k, link)])
                              : INFINITY;
    for (size_t i = 0; i < known->other_gain_db.size(); ++i)
        known->other_gain_db[i] -= 10 * std::log10(noise[i / d_size.tau_p]);
    return { known };
}

network network::as_known() const
{
    network known = *this;
    known.d_future = {};
    known.d_gathered = std::make_shared<gathered_spec>();
    std::get<shared_part<link_statistics>>(known.d_parts) = d_known_links;
    std::get<shared_part<channel_truth>>(known.d_parts) = {
        std::make_shared<const channel_truth>(d_size, truth_fields())
    };
    if (!has_gains()) { // Pilots have numbers only beside gains.
        pilot_fields sent = *part<pilot_plan>();
        sent.pilot_index.clear();
        sent.pilots.assign(pilots().data, pilots().data + d_size.tau_p * d_size.users);
        std::get<shared_part<pilot_plan>>(known.d_parts) = {
            std::make_shared<const pilot_plan>(d_size, std::move(sent))
        };
    }
    return known;
}

void network::check_links() const
{
    const pilot_plan& plan = *part<pilot_plan>();
    const bool gains = links().has_gains();
    if (!has_gains())
        require_dense(d_size, "a network whose gains are unknown");
    if (waveform().ofdm)
        require_dense(d_size, "OFDM");
    if (!truth().channels.empty())
        require_dense(d_size, "playing channels");
    require_length("pilot_index", plan.pilot_index.size(), gains ? d_size.users : 0);
    require_length("pilots", plan.pilots.size(), gains ? 0 : d_size.tau_p * d_size.users);
    if (gains)
        check_snr(links(), plan);
    if (!truth().los_doppler.empty() && (truth().doppler.empty() || links().los.empty()))
        throw std::invalid_argument("los_doppler needs doppler and rician_k_db");
    if (!truth().channels.empty() && (!truth().doppler.empty() || !links().los.empty()))
        throw std::invalid_argument(
            "channels are played as they are, without doppler or rician_k_db");
}

void network::check_downlink() const
{
    const std::pair<bool, const char*> obstacles[] = {
        { waveform().ofdm.has_value(), "waveform = ofdm" },
        { !has_gains(), "known_gains = false, since its powers follow the gains" },
        { truth().converter_bits.has_value(), "converter_bits" },
        { truth().fronthaul_bits.has_value(), "fronthaul_bits" }
    };
    for (const auto& [is_there, name] : obstacles)
        if (is_there && d_size.tau_d > 0)
            throw std::invalid_argument(text("the downlink does not work with ", name));
}

void network::check_waveform() const
{
    if (const auto& format = waveform().ofdm) {
        check_training(*format, pilots());
        if (truth().estimate_error_db)
            throw std::invalid_argument("estimate_error_db needs the true channel state, "
                                        "which OFDM does not give");
        if (d_future.update_blocks % frame_blocks())
            refuse("update_blocks",
                   d_future.update_blocks,
                   text("whole slots of ", frame_blocks(), " blocks"));
    }
    if (truth().has_free_radios())
        waveform().require_beacon("a free-running radio");
    if (coding() && d_future.update_blocks % d_size.blocks_per_slot)
        refuse(
            "update_blocks",
            d_future.update_blocks,
            text("whole slots of ", d_size.blocks_per_slot, " blocks on a coded link; ") +
                "a scenario with coding = ldpc rounds it up by itself");
    if (coding() && !part<pilot_plan>()->active.empty())
        throw std::invalid_argument("users who are not always active do not work with "
                                    "coding, since each user has a grant in every slot");
    if (has_beacon() && !part<pilot_plan>()->active.empty())
        throw std::invalid_argument(
            "users who are not always active do not work with a beacon");
    if (const int64_t last = truth().longest_delay();
        !truth().multipath.empty() || !truth().path_delays.empty())
        if (const int64_t guard = require_ofdm("multipath").guard_samples; last > guard)
            refuse("guard_samples",
                   guard,
                   text("at least ", last, ", the delay of the last path"));
    for (radio_side side : { radio_side::user, radio_side::ap })
        require_room_for(impairments(side));
}

const network_spec& network::spec() const
{
    std::call_once(d_gathered->once, [this] {
        network_spec& all = d_gathered->spec.emplace(d_size);
        network_spec::for_each_field(
            [&](const field_info&, auto member) { all.*member = (*this)[member]; });
        all.future = d_future;
    });
    return *d_gathered->spec;
}

// It has no coding, since a network with coding has no constellations.
network network::with_modulation(std::vector<std::string> names) const
{
    network changed = *this;
    std::get<shared_part<modulation_plan>>(changed.d_parts) = {
        std::make_shared<const modulation_plan>(
            d_size, modulation_fields{ std::move(names), std::nullopt })
    };
    changed.d_gathered = std::make_shared<gathered_spec>();
    return changed;
}

network network::downlink() const
{
    if (d_size.is_downlink)
        return *this;
    network_spec turned = spec();
    turned.size = d_size.downlink();
    if (d_future.network_in)
        turned.future.network_in = [later = d_future.network_in](uint64_t epoch) {
            return std::make_shared<const network>(later(epoch)->downlink());
        };
    return network(std::move(turned));
}

const coding_format& network::require_coding(const std::string& who) const
{
    if (!coding())
        throw std::invalid_argument(who + " needs a coded network: set the scenario key "
                                          "coding = ldpc, or use Network.with_coding");
    return *coding();
}

void network::require_gains(const std::string& who) const
{
    if (!has_gains())
        refuse_without_gains(who);
}

bool network::keeps_los_phase() const
{
    return !links().random_los_phase && !truth().turns_phases() && !has_beacon();
}

void network::require_replaceable_by(const network& next) const
{
    if (d_size.describe() != next.d_size.describe())
        throw std::invalid_argument("sizes cannot change while running: the link has " +
                                    d_size.describe() + "; the new network has " +
                                    next.d_size.describe());
    if (!(waveform().ofdm == next.waveform().ofdm) || has_beacon() != next.has_beacon())
        throw std::invalid_argument("the waveform cannot change while running");
    if (!(coding() == next.coding()) || (coding() && !(d_size == next.d_size)))
        throw std::invalid_argument(
            "the coding and its slot cannot change while running");
    if (has_gains())
        next.require_gains("a link that started with gains");
}

} // namespace gr::cellfree::kernel
