// SPDX-License-Identifier: GPL-3.0-or-later
#include "user_equaliser.h"

#include "kernel/math/dft_columns.h"
#include "kernel/math/simd/vectorised.h"
#include <gnuradio/cellfree/model/sinr.h>

#include <numeric>

namespace gr::cellfree::kernel {

std::vector<cfloat> downlink_pilots(const dimensions& size)
{
    std::vector<int64_t> users(size.users);
    std::iota(users.begin(), users.end(), 0);
    return dft_columns(users, size.downlink_pilots);
}

user_equaliser::user_equaliser(const dimensions& size)
    : d_size(size), d_pilots(downlink_pilots(size)), d_inverse_gain(size.users)
{
}

// What the fit leaves is the noise and the users of the other pilots. The data meet
// those, and the estimate's error, which has 1 / count of their power.
std::pair<cdouble, double> user_equaliser::read_pilots(const cfloat* received,
                                                       size_t user) const
{
    const size_t count = d_size.downlink_pilots, end = count * d_size.users;
    cdouble gain = 0;
    for (size_t i = user; i < end; i += d_size.users)
        gain += cdouble(received[i]) * std::conj(cdouble(d_pilots[i])) / double(count);
    double rest = 0;
    for (size_t i = user; i < end; i += d_size.users)
        rest += std::norm(cdouble(received[i]) - gain * cdouble(d_pilots[i]));
    const double disturbance = std::max(rest / (count - 1), 1.0);
    return { gain, std::norm(gain) / (disturbance * (1 + 1.0 / count)) };
}

bool user_equaliser::equalise(const cfloat* received,
                              const cfloat* mean_gain,
                              const float* mean_sinr,
                              cfloat* symbols,
                              float* predicted)
{
    const size_t users = d_size.users, pilots = d_size.downlink_pilots;
    if (!simd::usable(received, d_size.downlink_symbols() * users)) {
        std::fill_n(symbols, d_size.tau_d * users, 0);
        std::fill_n(predicted, users, 0);
        return false;
    }
    for (size_t k = 0; k < users; ++k) {
        const auto [gain, sinr] =
            pilots > 0 ? read_pilots(received, k)
                       : std::pair<cdouble, double>(mean_gain[k], mean_sinr[k]);
        const bool is_heard = sinr >= unheard_sinr && std::norm(gain) >= unheard_sinr;
        d_inverse_gain[k] = is_heard ? 1.0 / gain : 0;
        predicted[k] = is_heard ? std::min(sinr, max_sinr) : 0;
    }
    simd::vectorised(
        [&, data = received + pilots * users, inverse = d_inverse_gain.data()] {
            for (size_t t = 0; t < d_size.tau_d; ++t)
                for (size_t k = 0; k < users; ++k)
                    symbols[t * users + k] = data[t * users + k] * inverse[k];
        });
    return true;
}

} // namespace gr::cellfree::kernel
