// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "linear_block.h"

namespace gr::cellfree::kernel {

//! What one linear receiver adds to those that all share: its weights, in precision T.
template <class T>
class linear_rule
{
public:
    virtual ~linear_rule() = default;

    /*!
     * Makes weights and gives them to the block. In single precision it may return false
     * instead, and the block is then done again in double.
     */
    virtual bool weigh(linear_block<T>& block, const combiner_settings& settings) = 0;
    //! Writes the symbols.
    virtual void detect(linear_block<T>& block) { block.apply(); }
    //! With decisions=soft: follows the linear result, whose variances are written by
    //! then.
    virtual void decide(linear_block<T>&) {}
    //! What happened in the last weigh().
    virtual outcome status() const { return {}; }
    //! As combiner::multiplications().
    virtual double multiplications(size_t links, const combiner_settings&) const
    {
        return links;
    }
};

template <class T>
using rule_maker = std::function<std::unique_ptr<linear_rule<T>>(const network::sptr&)>;

/*!
 * A combiner that selects APs and runs a rule: in single precision on each block whose
 * range and conditioning allow that, and otherwise in double. `make_single` may be null.
 */
std::unique_ptr<combiner> make_linear_combiner(const network::sptr& net,
                                               const rule_maker<float>& make_single,
                                               const rule_maker<double>& make_double);

//! For a rule that has both precisions.
template <template <class> class Rule>
std::unique_ptr<combiner> make_linear_combiner(const network::sptr& net)
{
    return make_linear_combiner(net,
                                std::make_unique<Rule<float>, const network::sptr&>,
                                std::make_unique<Rule<double>, const network::sptr&>);
}

//! For a rule that has double precision only.
template <class Rule>
std::unique_ptr<combiner> make_linear_combiner(const network::sptr& net)
{
    return make_linear_combiner(
        net, nullptr, std::make_unique<Rule, const network::sptr&>);
}

} // namespace gr::cellfree::kernel
