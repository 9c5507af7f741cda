// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_reader.h"

#include <numeric>

namespace gr::cellfree::kernel {

namespace {

//! Below this share of the energy in the senders' sequences, no number is looked for.
constexpr double least_share = 0.15;
//! A field without a readable number must repeat itself this well, in units of what noise
//! does, and be this near to where it is due.
constexpr double least_repetition = 3.1;
constexpr int largest_step = 2;
//! An input without noise is taken to have this much, as a share of its power.
constexpr double least_noise = 1e-7;

} // namespace

sync_reader::sync_reader(const sample_history& stream, sync_field field)
    : d_stream(stream),
      d_field(std::move(field)),
      d_size(d_field.codec.size),
      d_dc(stream.antennas()),
      d_delays(d_size),
      d_factors(2 * d_field.codec.bins.size()),
      d_spectra(stream.antennas() * sync_field::symbols, d_size),
      d_early(stream.antennas(), d_field.codec.bins.size()),
      d_late(stream.antennas(), d_field.codec.bins.size()),
      d_profiles(d_field.senders(), d_size),
      d_energies(2 * d_size)
{
    for (int i = 0; i < d_size; ++i)
        d_roots.emplace_back(std::polar(1.0, 2 * M_PI * i / d_size));
    d_hit.senders.resize(d_field.senders());
}

cfloat sync_reader::mean(size_t antenna, int64_t start) const
{
    cdouble sum = 0;
    for (size_t symbol = 0; symbol < sync_field::symbols; ++symbol) {
        const cfloat* window = d_stream.at(antenna,
                                           start + d_field.start_of(symbol) -
                                               d_field.codec.format.window_lead());
        sum += cdouble(std::accumulate(window, window + d_size, cfloat()));
    }
    return cfloat(sum / double(sync_field::symbols * d_size));
}

const sync_hit* sync_reader::acquire(int64_t start, double frequency)
{
    for (size_t a = 0; a < d_dc.size(); ++a)
        d_dc[a] = mean(a, start);
    load(start, frequency, 2);
    peak best{ 0, least_share };
    std::optional<int> best_shift;
    for (int shift : likely_shifts())
        if (const peak found = find_peak(shift); found.share > best.share) {
            best = found;
            best_shift = shift;
        }
    if (!best_shift)
        return nullptr;
    start += best.delay;
    frequency += double(*best_shift) / d_size;
    for (size_t a = 0; a < d_dc.size(); ++a)
        d_dc[a] = mean(a, start);
    load(start, frequency, sync_field::symbols);
    find_peak(0);
    return read(start, frequency, std::nullopt);
}

const sync_hit* sync_reader::confirm(int64_t start,
                                     double frequency,
                                     const std::vector<cfloat>& dc,
                                     uint32_t number)
{
    d_dc = dc;
    load(start, frequency, sync_field::symbols);
    const int delay = find_peak(0).delay;
    if (std::abs(delay) > d_field.codec.format.window_lead())
        return nullptr;
    if (delay != 0) {
        load(start += delay, frequency, sync_field::symbols);
        find_peak(0);
    }
    return read(start,
                frequency,
                std::abs(delay) <= largest_step ? std::optional(number) : std::nullopt);
}

void sync_reader::load(int64_t start, double frequency, size_t symbols)
{
    d_field.codec.tune(frequency);
    for (size_t a = 0; a < d_dc.size(); ++a)
        for (size_t symbol = 0; symbol < symbols; ++symbol) {
            const int64_t time =
                d_field.start_of(symbol) - d_field.codec.format.window_lead();
            d_field.codec.read(
                d_stream.at(a, start + time), d_dc[a], time, spectrum(a, symbol));
        }
}

// No shift, and those that put the most energy on the subcarriers.
std::array<int, 4> sync_reader::likely_shifts()
{
    std::fill(d_energies.begin(), d_energies.end(), 0);
    for (size_t a = 0; a < d_dc.size(); ++a)
        for (int bin = 0; bin < d_size; ++bin)
            d_energies[bin + d_size] = d_energies[bin] +=
                std::norm(spectrum(a, 0)[bin] + spectrum(a, 1)[bin]);
    std::array<std::pair<double, int>, 3> best{};
    for (int shift = 1; shift < d_size; ++shift) {
        double energy = 0;
        for (int64_t bin : d_field.codec.format.bins)
            energy += d_energies[bin + shift];
        auto& least = *std::min_element(best.begin(), best.end());
        least = std::max(least, { energy, 2 * shift < d_size ? shift : shift - d_size });
    }
    return { 0, best[0].second, best[1].second, best[2].second };
}

sync_reader::peak sync_reader::find_peak(int shift)
{
    const std::vector<int64_t>& bins = d_field.codec.format.bins;
    double energy = 0;
    d_profiles.set_zero();
    for (size_t a = 0; a < d_dc.size(); ++a) {
        for (size_t i = 0; i < bins.size(); ++i) {
            const size_t bin = (bins[i] + shift + d_size) % d_size;
            energy +=
                std::norm(d_early[a][i] = spectrum(a, 0)[bin] + spectrum(a, 1)[bin]);
        }
        for (size_t k = 0; k < d_field.senders(); ++k) {
            std::fill(d_delays.begin(), d_delays.end(), 0);
            for (size_t i = 0; i < bins.size(); ++i)
                d_delays[bins[i]] = d_early[a][i] * std::conj(d_field.sequence(k)[i]);
            d_field.codec.to_delays(d_delays.data());
            for (int delay = 0; delay < d_size; ++delay)
                d_profiles[k][delay] += std::norm(d_delays[delay]);
        }
    }
    peak best{ 0, -1 };
    for (int delay = 0; energy > 0 && delay < d_size; ++delay) {
        double share = 0;
        for (size_t k = 0; k < d_field.senders(); ++k)
            share += (d_profiles[k][delay] / energy - 1) / bins.size();
        if (share > best.share)
            best = { 2 * delay < d_size ? delay : delay - d_size, share };
    }
    return best;
}

const sync_hit*
sync_reader::read(int64_t start, double frequency, std::optional<uint32_t> expected)
{
    const std::vector<int64_t>& bins = d_field.codec.format.bins;
    std::fill(d_factors.begin(), d_factors.end(), 0);
    for (size_t a = 0; a < d_dc.size(); ++a)
        for (size_t half = 0; half < 2; ++half)
            for (size_t i = 0; i < bins.size(); ++i)
                d_factors[half * bins.size() + i] +=
                    spectrum(a, 2 + half)[bins[i]] * std::conj(d_early[a][i]);
    const std::optional<uint32_t> number = d_field.number_in(d_factors);
    if (!number && !expected)
        return nullptr;
    d_hit.start = start;
    d_hit.number = number ? *number : *expected;
    const double repetition = measure(d_hit.number, frequency);
    if (!number && !(repetition > least_repetition))
        return nullptr;
    for (size_t k = d_field.senders(); k-- > 0;)
        measure_sender(k, frequency);
    return &d_hit;
}

double sync_reader::frequency_of(cdouble turn) const
{
    const auto middle = [this](size_t first) {
        return (d_field.start_of(first) + d_field.start_of(first + 1)) / 2.0;
    };
    return std::arg(turn) / (2 * M_PI * (middle(2) - middle(0)));
}

//! Returns how well the last two symbols repeat the first two.
double sync_reader::measure(uint32_t number, double frequency)
{
    const std::vector<int64_t>& bins = d_field.codec.format.bins;
    const std::vector<cfloat>& header = d_field.header(number);
    cdouble turn = 0;
    double early = 0, late = 0, differences = 0;
    for (size_t a = 0; a < d_dc.size(); ++a)
        for (size_t i = 0; i < bins.size(); ++i) {
            const cfloat third = spectrum(a, 2)[bins[i]] * std::conj(header[i]),
                         fourth =
                             spectrum(a, 3)[bins[i]] * std::conj(header[bins.size() + i]);
            late += std::norm(d_late[a][i] = third + fourth);
            early += std::norm(d_early[a][i]);
            turn += cdouble(d_late[a][i] * std::conj(d_early[a][i]));
            differences += std::norm(spectrum(a, 0)[bins[i]] - spectrum(a, 1)[bins[i]]) +
                           std::norm(third - fourth);
        }
    const double count = d_dc.size() * bins.size();
    d_hit.frequency = frequency + frequency_of(turn);
    d_hit.signal = std::abs(turn) / (4 * count);
    d_hit.noise = std::max(differences / (4 * count), least_noise * d_hit.signal);
    return std::abs(turn) * std::sqrt(count / (early * late));
}

// The first sender comes last, so the hit keeps its gain and lateness.
void sync_reader::measure_sender(size_t sender, double frequency)
{
    const int reach = d_field.codec.format.window_lead();
    const float* profile = d_profiles[sender];
    int delay = 0;
    for (int tried = -reach; tried <= reach; ++tried)
        if (profile[(tried + d_size) % d_size] > profile[(delay + d_size) % d_size])
            delay = tried;

    const std::vector<int>& bins = d_field.codec.bins;
    cdouble turn = 0, slope = 0;
    double mean_bin[2] = {};
    for (size_t a = 0; a < d_dc.size(); ++a) {
        cdouble early = 0, late = 0, halves[2] = {};
        for (size_t i = 0; i < bins.size(); ++i) {
            const cfloat undo = d_roots[(bins[i] * delay % d_size + d_size) % d_size] *
                                std::conj(d_field.sequence(sender)[i]);
            early += cdouble(d_early[a][i] * undo);
            late += cdouble(d_late[a][i] * undo);
            const bool is_upper = 2 * i >= bins.size();
            halves[is_upper] += cdouble((d_early[a][i] + d_late[a][i]) * undo);
            mean_bin[is_upper] += 2.0 * bins[i] / (bins.size() * d_dc.size());
        }
        turn += late * std::conj(early);
        slope += halves[1] * std::conj(halves[0]);
        d_hit.gain = (early + late) / (4.0 * bins.size());
    }
    d_hit.lateness =
        delay - std::arg(slope) * d_size / (2 * M_PI * (mean_bin[1] - mean_bin[0]));
    d_hit.senders[sender] = { std::abs(turn) /
                                  (4.0 * bins.size() * bins.size() * d_dc.size()),
                              frequency + frequency_of(turn) };
}

} // namespace gr::cellfree::kernel
