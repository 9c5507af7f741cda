// SPDX-License-Identifier: GPL-3.0-or-later
#include "training.h"

#include "kernel/detection/linear/link_block.h"
#include "kernel/estimation/state_estimator.h"
#include <gnuradio/cellfree/channel/channel.h>
#include <gnuradio/cellfree/waveform/transmitter.h>

namespace gr::cellfree::kernel {

void train(const knowledge& known,
           local_combiners& local,
           uint64_t blocks,
           const std::function<void(const linear_block<double>&)>& learn)
{
    const network model(known.model(known.size.tau_p + 1));
    const dimensions& size = model.size();
    channel air(model, private_seed);
    const auto estimation = make_known_estimator(model);
    const settings defaults;
    const auto held = make_linear_block(model);
    linear_block<double>& block = *held;

    std::vector<cfloat> data(size.users, 1), sent(size.tau_c * size.users),
        received(size.tau_c * size.antennas()),
        state(size.state_rows() * size.antennas());
    std::vector<float> mixing(size.users);
    const writable_state estimates(size, state.data(), mixing.data());
    insert_pilots(model, data.data(), sent.data());
    for (uint64_t number = 0; number < blocks; ++number) {
        air.transmit(number, sent.data(), received.data());
        estimation->estimate({ received.data(), defaults, model }, { estimates });
        if (!block.load({ estimates, &defaults, nullptr }, {}) ||
            !local.make(block.g(), block.z()))
            throw std::invalid_argument("this network's estimates are unusable");
        learn(block);
    }
}

} // namespace gr::cellfree::kernel
