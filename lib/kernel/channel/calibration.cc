// SPDX-License-Identifier: GPL-3.0-or-later
// The air between two antennas is the same both ways, so y_ab / y_ba = m_a / m_b. This
// fits the logarithms of the mismatches m to all those ratios, each by its weight.

#include "calibration.h"

#include "kernel/math/checks.h"
#include "kernel/math/hermitian_solver.h"
#include <gnuradio/cellfree/model/dimensions.h>

#include <cmath>
#include <numeric>

namespace gr::cellfree::kernel {

namespace {

struct antenna_pairs {
    view<const cfloat> heard;

    //! One over the variance of log_ratio().
    double weight(size_t a, size_t b) const
    {
        const double there = std::norm(cdouble(heard[a][b])),
                     back = std::norm(cdouble(heard[b][a]));
        return a != b && there > 0 && back > 0 ? there * back / (there + back) : 0;
    }
    cdouble log_ratio(size_t a, size_t b) const
    {
        const cdouble ratio = cdouble(heard[a][b]) / cdouble(heard[b][a]);
        return { 0.5 * std::log(std::norm(ratio)), std::arg(ratio) };
    }
};

//! Phases wrap around, so the fit must start near them: along a tree of the best pairs.
std::vector<cdouble> phases_along_tree(const antenna_pairs& pairs)
{
    const size_t count = pairs.heard.rows;
    std::vector<cdouble> logs(count);
    std::vector<double> best(count); // Of a pair with the tree; -1 for its members
    std::vector<size_t> parent(count);
    for (size_t step = 0; step < count; ++step) {
        const size_t next = std::max_element(best.begin(), best.end()) - best.begin();
        if (best[next] > 0)
            logs[next].imag(
                (logs[parent[next]] + pairs.log_ratio(next, parent[next])).imag());
        best[next] = -1;
        for (size_t a = 0; a < count; ++a)
            if (const double weight = pairs.weight(a, next);
                best[a] >= 0 && weight > best[a]) {
                best[a] = weight;
                parent[a] = next;
            }
    }
    return logs;
}

double real_row_times(const cdouble* row, const std::vector<double>& values)
{
    double sum = 0;
    for (size_t i = 0; i < values.size(); ++i)
        sum += row[i].real() * values[i];
    return sum;
}

/*!
 * Raises the weighted sum of the cosines of the pairs' misses. Pairs that hold only noise
 * make each least-squares step too short, which the momentum makes up for.
 */
void fit_phases(const cmatrix<double>& turns,
                const cmatrix<double>& inverse,
                std::vector<cdouble>& logs)
{
    constexpr size_t steps = 40;
    constexpr double momentum = 0.6;
    const size_t count = logs.size();
    std::vector<cdouble> phasors(count);
    std::vector<double> pull(count), last(count);
    for (size_t step = 0; step < steps; ++step) {
        for (size_t a = 0; a < count; ++a)
            phasors[a] = std::polar(1.0, logs[a].imag());
        for (size_t a = 0; a < count; ++a)
            pull[a] =
                (std::inner_product(phasors.begin(), phasors.end(), turns[a], cdouble()) *
                 std::conj(phasors[a]))
                    .imag();
        for (size_t a = 0; a < count; ++a) {
            last[a] = momentum * last[a] + real_row_times(inverse[a], pull);
            logs[a] += cdouble(0, last[a]);
        }
    }
}

} // namespace

std::vector<cdouble> estimate_mismatch(view<const cfloat> soundings)
{
    // Beyond this, rounding would drown the I that the solver adds, which keeps an
    // unheard antenna where it starts.
    constexpr double heaviest = 1e10;
    const size_t count = soundings.rows;
    require_memory_to_calibrate(count);
    const antenna_pairs pairs{ soundings };
    std::vector<cdouble> logs = phases_along_tree(pairs);
    std::vector<double> gain_pull(count);
    cmatrix<double> laplacian(count, count), inverse(count, count), turns(count, count);
    for (size_t a = 0; a < count; ++a)
        for (size_t b = 0; b < a; ++b) {
            const double weight = std::min(pairs.weight(a, b), heaviest);
            if (weight == 0)
                continue;
            const cdouble ratio = pairs.log_ratio(a, b);
            gain_pull[a] += weight * ratio.real();
            gain_pull[b] -= weight * ratio.real();
            turns[b][a] = std::conj(turns[a][b] = std::polar(weight, ratio.imag()));
            laplacian[a][b] = laplacian[b][a] = -weight;
            laplacian[a][a] += weight;
            laplacian[b][b] += weight;
        }
    hermitian_solver<double>(count).invert(laplacian, inverse);
    fit_phases(turns, inverse, logs);

    cdouble direction = 0;
    double mean_log_gain = 0;
    for (size_t a = 0; a < count; ++a) {
        logs[a].real(real_row_times(inverse[a], gain_pull));
        direction += std::polar(1.0, logs[a].imag());
        mean_log_gain += logs[a].real() / count;
    }
    for (cdouble& value : logs)
        value = std::exp(value - cdouble(mean_log_gain, std::arg(direction)));
    return logs;
}

void require_memory_to_calibrate(size_t antennas)
{
    constexpr double bytes_per_pair = 112;
    require_memory(bytes_per_pair * antennas * antennas,
                   text("calibration of ", antennas, " antennas"));
}

} // namespace gr::cellfree::kernel
