// SPDX-License-Identifier: GPL-3.0-or-later
// What only the adapters in released/ use.

#include "batch_runner.h"
#include "kernel/link/receiver_stages.h"

namespace gr::cellfree::bindings {

void bind_released(py::module_& module)
{
    module.def(
        "_track",
        [](value net,
           value threads,
           uint64_t first,
           const py::array& in_place,
           const py::array& predicted) {
            batch_runner runner(to_network(net), to_whole("threads", threads));
            const kernel::dimensions& size = runner.first_network().size();
            const size_t blocks = py::len(in_place);
            const batch<kernel::cfloat> symbols(
                in_place, blocks, { size.data_symbols(), size.users });
            const batch<const float> sinr(predicted, blocks, { size.users });
            runner.first_network().require_whole_frames(first, blocks);
            kernel::tracker_stage tracker(runner.first_network(), runner.threads());
            runner.run(first, blocks, [&](const network& now, size_t begin, size_t end) {
                tracker.follow(now);
                runner.share(begin,
                             end,
                             now.frame_blocks(),
                             tracker.threads(),
                             [&](size_t worker, size_t b) {
                                 tracker.kernel(worker).track(
                                     symbols[b], sinr[b], symbols[b]);
                             });
            });
        });
}

} // namespace gr::cellfree::bindings
