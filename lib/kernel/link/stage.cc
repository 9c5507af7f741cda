// SPDX-License-Identifier: GPL-3.0-or-later
#include "stage.h"

#include "kernel/math/checks.h"
#include <gnuradio/cellfree/math/workers.h>

namespace gr::cellfree::kernel {

link_traits traits_of(const network& net)
{
    link_traits link{
        net.size(), net.has_gains(), net.has_qam(), net.part<waveform_plan>()->has_tones()
    };
    link.is_coded = net.coding().has_value();
    return link;
}

stage::stage(std::string name,
             option_set options,
             const network& net,
             const option_map& given,
             int64_t threads,
             bool has_plugins)
    : d_size(net.size()),
      d_options(std::move(options)),
      d_name(std::move(name)),
      d_has_plugins(has_plugins),
      d_modulation(net.part<modulation_plan>()),
      d_in_force(d_options.apply(d_options.defaults(d_size), given, d_size, d_name)),
      d_link(traits_of(net)),
      d_requested(d_in_force)
{
    d_link.threads = checked_count("threads", threads, 1, max_threads);
    d_options.require(d_in_force, d_link);
}

void stage::configure(const option_map& change)
{
    for (const auto& [key, value] : change)
        if (const option* which = d_options.find(key); which && which->fixed)
            throw std::invalid_argument(assignment(key, value) +
                                        " cannot be set while running");
    std::lock_guard lock(d_lock);
    const settings next = d_options.apply(d_requested, change, d_size, d_name);
    d_options.require(next, d_link);
    d_requested = next;
}

option_map stage::describe() const
{
    std::lock_guard lock(d_lock);
    return d_options.describe(d_requested);
}

void stage::follow(const network& net)
{
    if (d_has_plugins)
        d_as_known = std::make_shared<const network>(net.as_known());
    follow_with_kernels(net);
    d_modulation = net.part<modulation_plan>();
    std::lock_guard lock(d_lock);
    d_link.has_gains = net.has_gains();
    d_link.has_qam = net.has_qam();
}

void stage::begin_batch()
{
    std::lock_guard lock(d_lock);
    d_in_force = d_requested;
}

} // namespace gr::cellfree::kernel
