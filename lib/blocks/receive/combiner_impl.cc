// SPDX-License-Identifier: GPL-3.0-or-later
#include "combiner_impl.h"
#include <gnuradio/cellfree/japsic_combiner.h>

namespace gr::cellfree {

combiner::sptr combiner::make(network::sptr net,
                              const std::string& receiver,
                              const kernel::option_map& options,
                              int64_t threads)
{
    return make(net, kernel::receiver_named(receiver), options, threads);
}

combiner::sptr combiner::make(network::sptr net,
                              const kernel::receiver_entry& receiver,
                              const kernel::option_map& options,
                              int64_t threads)
{
    return gnuradio::make_block_sptr<combiner_impl<combiner>>(
        net, ports::size_of(net), receiver, options, threads);
}

japsic_combiner::sptr japsic_combiner::make(network::sptr net,
                                            const kernel::option_map& options,
                                            int64_t threads)
{
    return gnuradio::make_block_sptr<combiner_impl<japsic_combiner>>(
        net, ports::size_of(net), kernel::receiver_named("japsic"), options, threads);
}

void japsic_combiner::set_mu(int64_t mu) { configure({ { "mu", mu } }); }
void japsic_combiner::set_theta(double theta) { configure({ { "theta", theta } }); }
void japsic_combiner::set_stages(int64_t stages) { configure({ { "stages", stages } }); }
void japsic_combiner::set_schedule(const std::string& schedule)
{
    configure({ { "schedule", schedule } });
}

} // namespace gr::cellfree
