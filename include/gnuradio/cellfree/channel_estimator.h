// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

namespace kernel {
struct plugins;
}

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
     * `estimator` is "known", "learned", "ls" or "auto". One that learns works on one
     * thread, and divides all outputs by the noise amplitude.
     */
    static sptr make(network::sptr net,
                     int64_t refine = 0,
                     int64_t threads = 1,
                     const std::string& estimator = "auto");

    //! With any of the estimator's options by name. `own` is for the bindings.
    static sptr with_options(network::sptr net,
                             const kernel::option_map& options,
                             int64_t threads = 1,
                             const kernel::plugins* own = nullptr);

    //! Applies the whole change at the next block, or throws. So does the "control" port.
    virtual void configure(const kernel::option_map& change) = 0;
    virtual void set_refine(int64_t refine) = 0;
    virtual size_t refine() const = 0;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
