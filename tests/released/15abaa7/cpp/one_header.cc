// SPDX-License-Identifier: GPL-3.0-or-later
// A block's header brings along the kernel types that its signatures name.
#include <gnuradio/cellfree/japsic_combiner.h>

bool one_header_is_enough()
{
    using namespace gr::cellfree;
    kernel::network_spec spec({ 2, 1, 1, 10, 1 });
    spec.gain_db = { 0, 3 };
    spec.pilot_index = { 0 };
    spec.power_mw = spec.pilot_power_mw = { 1 };
    const auto net = std::make_shared<network>(spec);
    const auto japsic = japsic_combiner::make(net, { { "stages", 7 } });
    const std::optional<kernel::cost> cost = japsic->cost();
    const std::optional<kernel::adaptation_report> report = japsic->adaptation();
    const kernel::receiver_type& type = kernel::find_receiver("mmse");
    return std::get<int64_t>(japsic->settings().at("stages")) == 7 && !cost && !report &&
           combiner::make(net, type)->name() == "mmse_combiner";
}
