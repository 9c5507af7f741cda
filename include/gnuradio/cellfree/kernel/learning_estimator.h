// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/estimator.h>

namespace gr::cellfree::kernel {

enum class estimator_kind { known, learned, least_squares };

CELLFREE_API const std::vector<std::string>& estimator_names();
//! "auto" is "known" if the network has gains, else "learned". Throws
//! std::invalid_argument.
CELLFREE_API estimator_kind find_estimator(const std::string& name, const network& net);

//! How many of the threads on offer it can use: learning takes the blocks in order.
CELLFREE_API size_t estimator_threads(estimator_kind kind, int64_t threads);

/*!
 * Channel estimation that is told only the pilots. It learns each antenna's noise and
 * each link's gain from the stream, so its blocks must come in order.
 */
class CELLFREE_API learning_estimator
{
public:
    //! Without `weighs` the estimates are those of least squares, and only Z is learned.
    learning_estimator(network::sptr net, bool weighs);
    ~learning_estimator();

    //! Takes another network's pilots, and keeps what it has learned.
    void follow(network::sptr net);

    //! As estimator::estimate(), at any scale. The output is in units of noise_rms().
    outcome estimate(const cfloat* received, size_t refine, const estimator_output& out);

    //! The last block's samples [tau_c, antenna] in those units; zeros if it was
    //! unusable.
    const cfloat* samples() const;
    //! [antenna], in the units of the input; 1 for an antenna that has never been heard.
    const std::vector<float>& noise_rms() const;
    //! Takes the last block's state back to the units of the input.
    void to_input_units(cfloat* state) const;

private:
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace gr::cellfree::kernel
