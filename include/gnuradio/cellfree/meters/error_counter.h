// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/waveform/demapper.h>
#include <gnuradio/cellfree/model/network.h>

#include <map>

namespace gr::cellfree::kernel {

//! Sums over the symbols of one user, or of all.
struct CELLFREE_API error_sums {
    uint64_t symbols = 0, symbol_errors = 0;
    uint64_t bits = 0, bit_errors = 0;
    double error_energy = 0, sent_energy = 0;
    // Over the blocks that came with variances:
    uint64_t soft_symbols = 0, soft_bits = 0;
    double implied_errors = 0; //!< What the LLRs expect
    double information = 0;    //!< What they carry, in bits

    error_sums& operator+=(const error_sums& other);
};

//! Bit and symbol errors, EVM against the sent symbols, and what the LLRs are worth.
class CELLFREE_API error_counter
{
public:
    //! The figures that apply, by name: "ber", "bit_errors", "evm", "llr_rate" and so on.
    using named_figures = std::map<std::string, double>;

    explicit error_counter(const dimensions& size);

    /*!
     * All are [tau_c - tau_p, user]; variance may be null.
     * Returns false for an unusable block: bad symbols count as zeros with no confidence,
     * and a block of bad sent data is left out. So are the users that are idle in
     * `senders`, except that their rate counts as 0.
     */
    bool add(const modulation_plan& modulation,
             const cfloat* symbols,
             const cfloat* sent,
             const float* variance,
             const pilot_plan* senders = nullptr);
    void reset();

    named_figures of_user(size_t user) const;
    named_figures of_all() const;

private:
    void add_soft(const constellation& qam, error_sums& sums);
    named_figures name(const error_sums& sums) const;

    dimensions d_size;
    std::vector<error_sums> d_users;
    demapper d_demapper;
    std::vector<uint8_t> d_labels;
    std::vector<float> d_llrs, d_doubt, d_cost;
};

//! Whether the symbols are usable, and all variances finite and above 0.
CELLFREE_API bool
usable_soft_symbols(const cfloat* symbols, const float* variance, size_t count);

//! One user's LLRs of a block, as demapper::llrs(). Zeros, and false, if it is unusable.
CELLFREE_API bool user_llrs(const modulation_plan& modulation,
                            size_t user,
                            demapper& scratch,
                            const cfloat* symbols,
                            const float* variance,
                            float* llrs);

} // namespace gr::cellfree::kernel
