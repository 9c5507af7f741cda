// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

/*!
 * Channel estimates from the pilots of each block.
 * Out 0: data samples. Out 1: channel state. Out 2 (optional): error covariances.
 */
class CELLFREE_API channel_estimator : public framed_block
{
public:
    using sptr = std::shared_ptr<channel_estimator>;

    /*!
     * `refine` is the number of rounds that estimate the channel from the data too.
     * `estimator` is one of kernel::estimator_names(). One that learns works on one
     * thread, and divides all outputs by the noise amplitude.
     */
    static sptr make(network::sptr net,
                     int64_t refine = 0,
                     int64_t threads = 1,
                     const std::string& estimator = "auto");

    //! Also by the key "refine" on the "control" port.
    virtual void set_refine(int64_t refine) = 0;
    virtual size_t refine() const = 0;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
