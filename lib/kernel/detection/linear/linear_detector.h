// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/receivers.h"
#include "linear_block.h"

namespace gr::cellfree::kernel {

/*!
 * What one linear receiver adds to all that they share: its weights, in precision T. It
 * is made from a `const knowledge&`, and most rules need nothing but weigh().
 */
template <class T>
class linear_rule
{
public:
    virtual ~linear_rule() = default;

    /*!
     * Makes weights and gives them to the block. It may return false instead: the block
     * is then done again in double precision, or after that counts as unusable.
     */
    virtual bool weigh(linear_block<T>& block, const settings& chosen) = 0;
    //! As detector::multiplications().
    virtual double multiplications(size_t links, const settings&) const { return links; }
    //! What happened in the last weigh().
    virtual outcome status() const { return {}; }

    // For a rule whose symbols are not just the product with the block's equaliser.
    virtual void detect(linear_block<T>& block, const data_block& data)
    {
        block.apply(data);
    }
    virtual void write_weights(const linear_block<T>& block, view<cfloat> w)
    {
        for (size_t a = 0; a < w.rows; ++a)
            std::copy_n(block.equaliser()[a], w.cols, w[a]);
    }
    //! Goes on from usable symbols and their variances. Returns false if it left them.
    virtual bool decide(linear_block<T>&, const data_block&) { return false; }
};

template <class T>
using rule_maker = std::function<std::unique_ptr<linear_rule<T>>(const knowledge&)>;

/*!
 * A detector that selects APs and runs a rule: in single precision on each block whose
 * range and conditioning allow that, and otherwise in double. `make_single` may be null,
 * and so may `select`, which otherwise replaces ap_selector.
 */
std::unique_ptr<detector> make_linear_detector(
    const knowledge& known,
    const rule_maker<float>& make_single,
    const rule_maker<double>& make_double,
    void (*select)(const knowledge&, const detector_input&, uint8_t* selected) = nullptr);

//! For a rule that has both precisions.
template <template <class> class Rule>
std::unique_ptr<detector> in_both_precisions(const knowledge& known)
{
    return make_linear_detector(known,
                                std::make_unique<Rule<float>, const knowledge&>,
                                std::make_unique<Rule<double>, const knowledge&>);
}

template <class Rule>
std::unique_ptr<detector> in_double_precision(const knowledge& known)
{
    return make_linear_detector(known, nullptr, std::make_unique<Rule, const knowledge&>);
}

//! For a rule that decides: what a prior leaves of a symbol is not on its constellation.
void refuse_prior(const detector_input& in, const char* who);

} // namespace gr::cellfree::kernel
