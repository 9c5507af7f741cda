// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/pairs.h"
#include "kernel/model/other_links.h"
#include "level_check.h"
#include "link_estimators.h"
#include "state_estimator.h"

namespace gr::cellfree::kernel {

namespace {

class known_estimator final : public state_estimator
{
public:
    known_estimator(const knowledge& known,
                    const std::vector<std::vector<size_t>>& sharing);

    outcome estimate(const estimator_input& in, const estimator_target& out) override
    {
        const bool usable =
            simd::usable(in.received, d_size.uplink_symbols() * d_size.antennas());
        return from_pilots(in.received, usable, out);
    }
    std::optional<outcome> estimate_unchecked(const estimator_input& in,
                                              const estimator_target& out) override
    {
        const bool usable = simd::usable(in.received, d_size.tau_p * d_size.antennas());
        return from_pilots(in.received, usable, out);
    }
    link_beliefs beliefs() override;

private:
    outcome from_pilots(const cfloat* received, bool usable, const estimator_target& out);
    void weigh_scalars(view<cfloat> estimates) const;
    void weigh_vectors(view<cfloat> estimates) const;
    bool is_absent(size_t ap) const;
    void mark_absent(size_t ap, const estimator_target& out) const;

    const knowledge d_known;
    const dimensions d_size;
    const link_table& d_table;
    std::vector<size_t> d_group; // [user]: its column of d_pilots
    matrix<cdouble> d_pilots;    // [tau_p, pilot in use]
    // From r to the estimate: [user, link] for one antenna, otherwise [user, link, N, N],
    // with each matrix transposed.
    matrix<float> d_coefficient;
    std::vector<cdouble> d_matrices;
    const std::vector<cdouble> d_means;   // [user, antenna]; empty if all are 0
    matrix<cdouble> d_mean_samples;       // [tau_p, antenna]
    std::vector<cfloat> d_error, d_noise; // C and Z, as they are put out
    matrix<cdouble> d_samples;            // [tau_p, antenna]
    matrix<cdouble> d_despread;           // [pilot in use, antenna]: r
    matrix<cfloat> d_rounded;             // The same, for single antennas
    std::optional<level_check> d_level;
};

known_estimator::known_estimator(const knowledge& known,
                                 const std::vector<std::vector<size_t>>& sharing)
    : d_known(known),
      d_size(known.size),
      d_table(*d_known.statistics->table),
      d_group(d_size.users),
      d_pilots(d_size.tau_p, sharing.size()),
      d_coefficient(d_size.antennas_per_ap == 1 ? d_size.users : 0, d_size.links()),
      d_means(link_means(known)),
      d_mean_samples(d_size.tau_p, d_size.antennas()),
      d_error(d_size.users * d_size.antennas_per_ap * d_size.link_antennas()),
      d_noise(d_size.antennas_per_ap * d_size.antennas()),
      d_samples(d_size.tau_p, d_size.antennas()),
      d_despread(sharing.size(), d_size.antennas()),
      d_rounded(sharing.size(), d_size.aps)
{
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas(),
                 width = d_size.link_antennas();
    for (size_t group = 0; group < sharing.size(); ++group) {
        for (size_t t = 0; t < d_size.tau_p; ++t)
            d_pilots[t][group] = known.pilots->matrix()[t][sharing[group].front()];
        for (size_t k : sharing[group])
            d_group[k] = group;
    }

    const other_links others(*known.pilots, *known.statistics);
    std::vector<small_matrix> noise(d_size.aps, small_matrix(n));
    for (size_t m = 0; m < d_size.aps; ++m)
        noise[m].set_identity(1 + others.on_data(m));
    d_matrices.resize(n > 1 ? d_error.size() + matrix<cdouble>::lanes : 0);
    for_each_estimator(known,
                       [&](size_t m,
                           size_t link,
                           size_t k,
                           const small_matrix& gain,
                           const small_matrix& error) {
                           if (n == 1)
                               d_coefficient[k][link] = gain(0, 0).real();
                           for (size_t i = 0; n > 1 && i < n * n; ++i)
                               d_matrices[(k * d_size.links() + link) * n * n + i] =
                                   gain(i % n, i / n);
                           error.store(dense(&d_error[k * n * width], n, width), link);
                           noise[m].add(error);
                       });
    for (size_t m = 0; m < d_size.aps; ++m)
        noise[m].store(dense(d_noise.data(), n, antennas), m);

    for (size_t k = 0; k * width < d_means.size(); ++k)
        for (size_t t = 0; t < d_size.tau_p; ++t) {
            const cdouble sent = known.pilots->scale(k) * d_pilots[t][d_group[k]];
            for (size_t a = 0; a < width; ++a)
                d_mean_samples[t][d_table.ap_of(k, a / n) * n + a % n] +=
                    sent * d_means[k * width + a];
        }
    d_level.emplace(known, d_mean_samples);
}

link_beliefs known_estimator::beliefs()
{
    const auto covariance = [this](size_t ap, size_t user, small_matrix& r) {
        link_covariance(d_known, ap, user, r);
        const double power = d_known.pilots->power_mw[user];
        r.fill([&](size_t i, size_t j) { return power * r(i, j); });
    };
    return { covariance, d_means, d_error.data() };
}

outcome known_estimator::from_pilots(const cfloat* received,
                                     bool usable,
                                     const estimator_target& out)
{
    const simd::flush_denormals quiet_input;
    const size_t antennas = d_size.antennas();
    std::fill_n(out.state.mixing, d_size.users, 0.0f);
    simd::vectorised([&] {
        if (usable)
            for (size_t t = 0; t < d_size.tau_p; ++t)
                std::copy_n(received + t * antennas, antennas, d_samples[t]);
        else
            d_samples.set_zero();
        simd::multiply_adjoint(d_despread, d_pilots, d_samples);
        if (!d_means.empty())
            simd::multiply_adjoint(
                d_despread, d_pilots, d_mean_samples, simd::update::subtract);
        d_size.antennas_per_ap == 1 ? weigh_scalars(out.state.g)
                                    : weigh_vectors(out.state.g);
        for (size_t link = 0; link < d_means.size(); ++link)
            out.state.g.data[link] += cfloat(d_means[link]);
    });
    out.state.clear_gap();
    std::copy(d_noise.begin(), d_noise.end(), out.state.z.data);
    if (out.error_covariance)
        std::copy(d_error.begin(), d_error.end(), out.error_covariance);
    for (size_t m = 0; m < d_size.aps; ++m)
        if (is_absent(m))
            mark_absent(m, out);
    if (!usable)
        return event::bad;
    return d_level->accepts(d_samples) ? outcome() : event::misscaled;
}

void known_estimator::weigh_scalars(view<cfloat> estimates) const
{
    simd::in_pairs([&, aps = d_size.aps](auto pairs) {
        for (size_t group = 0; group < d_despread.rows; ++group) {
            const double* wide = simd::parts(d_despread[group]);
            float* narrow = simd::parts(d_rounded[group]);
            simd::for_each(2 * aps, [=](size_t i) { narrow[i] = wide[i]; });
        }
        for (size_t k : d_table.user_order()) {
            const cfloat* r = d_rounded[d_group[k]];
            for (size_t link = 0; link < d_size.links_per_user; ++link)
                estimates[k][link] = r[d_table.ap_of(k, link)];
            pairs.scale(estimates[k],
                        d_coefficient[k],
                        d_table.is_dense() ? r : estimates[k],
                        estimates.cols);
        }
    });
}

void known_estimator::weigh_vectors(view<cfloat> estimates) const
{
    simd::in_pairs<double>([&](auto pairs) {
        const size_t n = d_size.antennas_per_ap, links = d_size.links();
        for (size_t k : d_table.user_order()) {
            float* g = simd::parts(estimates[k]);
            const cdouble *columns = &d_matrices[k * links * n * n],
                          *despread = d_despread[d_group[k]];
            for (size_t link = 0; link < links; ++link, columns += n * n) {
                const cdouble* r = despread + d_table.ap_of(k, link) * n;
                for (size_t i = 0; i < n; i += pairs.count) {
                    typename decltype(pairs)::vector sum{};
                    for (size_t j = 0; j < n; ++j)
                        sum += pairs.times(r[j], pairs.load(columns + j * n + i));
                    if (i + pairs.count <= n)
                        for (size_t part = 0; part < 2 * pairs.count; ++part)
                            *g++ = sum[part];
                    else
                        for (size_t part = 0; part < 2 * (n - i); ++part)
                            *g++ = sum[part];
                }
            }
        }
    });
}

bool known_estimator::is_absent(size_t ap) const
{
    const size_t n = d_size.antennas_per_ap;
    for (size_t t = 0; t < d_size.tau_p; ++t)
        for (size_t a = ap * n; a < (ap + 1) * n; ++a)
            if (d_samples[t][a] != 0.0)
                return false;
    return true;
}

void known_estimator::mark_absent(size_t ap, const estimator_target& out) const
{
    const size_t n = d_size.antennas_per_ap, width = d_size.link_antennas();
    for (size_t column = 0; column < d_table.columns(ap); ++column) {
        const size_t k = d_table.user_at(ap, column),
                     first = d_table.link_at(ap, column) * n;
        std::fill_n(out.state.g[k] + first, n, 0);
        for (size_t row = k * n; out.error_covariance && row < (k + 1) * n; ++row)
            std::fill_n(out.error_covariance + row * width + first, n, 0);
    }
    for (size_t i = 0; i < n; ++i)
        for (size_t j = 0; j < n; ++j)
            out.state.z[i][ap * n + j] = i == j;
}

} // namespace

std::unique_ptr<state_estimator> make_known_estimator(const knowledge& known)
{
    return std::make_unique<known_estimator>(known, users_by_pilot(known));
}

} // namespace gr::cellfree::kernel
