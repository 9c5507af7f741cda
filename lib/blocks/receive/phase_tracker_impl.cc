// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/phase_tracker.h>

#include "blocks/coded/slot_modulation.h"
#include "blocks/framing/ports.h"

#include "kernel/link/receiver_stages.h"

namespace gr::cellfree {

namespace {

class phase_tracker_impl final : public phase_tracker
{
public:
    phase_tracker_impl(const network::sptr& net,
                       const kernel::dimensions& size,
                       int64_t threads)
        : phase_tracker("phase_tracker",
                        net,
                        { { ports::per_frame(*net, ports::symbols(size)),
                            ports::per_frame(*net, ports::predicted(size)) },
                          2 },
                        { { ports::per_frame(*net, ports::symbols(size)) }, 1 },
                        threads),
          d_stage(*net, threads)
    {
        network_changed();
    }

private:
    void network_changed() override { d_stage.follow(current_network()); }

    void process(job& frame) override
    {
        if (current_network().has_qam())
            refuse_coded_stream(frame, decide_in_coded_receiver);
        record(kernel::event::bad,
               d_stage.kernel(frame.worker)
                   .track(frame.input(0), frame.input<float>(1), frame.output(0)));
    }

    kernel::tracker_stage d_stage;
};

} // namespace

phase_tracker::sptr phase_tracker::make(network::sptr net, int64_t threads)
{
    return gnuradio::make_block_sptr<phase_tracker_impl>(
        net, ports::size_of(net), threads);
}

} // namespace gr::cellfree
