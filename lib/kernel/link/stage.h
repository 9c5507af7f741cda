// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/model/options.h"
#include <gnuradio/cellfree/model/network.h>

#include <mutex>

namespace gr::cellfree::kernel {

CELLFREE_API link_traits traits_of(const network& net);

/*!
 * One stage of a receiver: its settings, and a kernel for each thread. A block wraps one
 * stage, and arrays run them all. Only configure() and describe() are for any thread.
 */
class CELLFREE_API stage
{
public:
    virtual ~stage() = default;

    //! How many blocks it can work on at once.
    size_t threads() const { return d_link.threads; }
    //! Applies the whole change at the next batch, or throws and applies none of it.
    void configure(const option_map& change);
    option_map describe() const;

    //! Makes the kernels, and later remakes those whose parts of the network have
    //! changed.
    void follow(const network& net);
    void begin_batch();
    //! The settings of this batch.
    const settings& chosen() const { return d_in_force; }

protected:
    //! Throws std::invalid_argument unless the options suit the network and the threads.
    stage(std::string name,
          option_set options,
          const network& net,
          const option_map& given,
          int64_t threads,
          bool has_plugins = false);

    virtual void follow_with_kernels(const network& net) = 0;
    void use_one_thread() { d_link.threads = 1; }
    const modulation_plan& modulation() const { return *d_modulation; }

    const dimensions d_size;
    const option_set d_options;
    network::sptr d_as_known; //!< For its plugins; otherwise null

private:
    const std::string d_name;
    const bool d_has_plugins;
    shared_part<modulation_plan> d_modulation;
    settings d_in_force;

    mutable std::mutex d_lock; // For these two:
    link_traits d_link;
    settings d_requested;
};

} // namespace gr::cellfree::kernel
