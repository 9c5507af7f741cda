// SPDX-License-Identifier: GPL-3.0-or-later
#include "state_estimator.h"

namespace gr::cellfree::kernel {

bool estimator_learns(const settings& chosen, const link_statistics& links)
{
    if (chosen.is(options::estimator, "auto"))
        return !links.has_gains();
    if (chosen.is(options::estimator, "perfect"))
        return false;
    if (!chosen.is(options::estimator, "known"))
        return true;
    links.require_gains("estimator=known");
    return false;
}

std::unique_ptr<state_estimator> make_estimator(const settings& chosen,
                                                const knowledge& known)
{
    if (chosen.is(options::estimator, "perfect"))
        throw std::invalid_argument(
            "estimator=perfect needs the true channel, which cellfree run and sweeps "
            "give "
            "it; on arrays pass state=Channel.state(...), and in a flowgraph connect the "
            "emulator's output 1 to the receiver's state input");
    return add_refinement(
        estimator_learns(chosen, *known.statistics)
            ? make_learned_estimator(*known.pilots, !chosen.is(options::estimator, "ls"))
            : make_known_estimator(known),
        known.pilots);
}

} // namespace gr::cellfree::kernel
