# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for the radios and the air between them, with the faults that a network gives."""

from gnuradio import analog, blocks, gr

from .. import cellfree_python as native
from ..model.checks import count_in
from ..model.network import Network


def _scalars(ports: int) -> gr.io_signature:
    return gr.io_signature(ports, ports, gr.sizeof_gr_complex)


class emulated_beacon(gr.hier_block2):
    """In place of a user's receiving radio: the beacon in noise, through that user's oscillator.

    Out: scalar samples, for a `user_transmitter` with a latency of 0. With `real_time` they come
    no faster than the sample rate. With `slots=0` it runs until stopped.
    """

    def __init__(
        self, network: Network, user: int, seed: int = 0, real_time: bool = True, slots: int = 0
    ) -> None:
        radios = native.EmulatedRadios(network)
        user = count_in("user", user, 0, network.users - 1)
        # GNU Radio takes a seed of 0 for a random one.
        noise_seed = 1 + (native.natural_number("seed", seed) * network.users + user) % 2**30
        assert network.ofdm
        gain = radios.beacon_gain[user] / native.backoff_scale(network, native.usual_backoff_db)
        chain = [native.beacon_source(network, slots=slots), blocks.multiply_const_cc(gain)]
        if real_time:
            chain.append(blocks.throttle(gr.sizeof_gr_complex, network.ofdm.sample_rate_hz))
        radio, noisy = native.emulated_radio(network, False, radios.user_ppm[user]), blocks.add_cc()
        super().__init__("emulated_beacon", _scalars(0), _scalars(1))
        self.connect(*chain, radio, noisy, self)
        self.connect(
            analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1, noise_seed, 2**16), (noisy, 1)
        )


class emulated_uplink(gr.hier_block2):
    """In place of the users' sending radios, the channel and the APs' radios.

    In: a scalar port for each user, from transmitters with this `backoff_db`. Out: a scalar port
    for each antenna, for a `cpu_receiver`.
    """

    def __init__(
        self, network: Network, seed: int = 0, backoff_db: float = native.usual_backoff_db
    ) -> None:
        radios = native.EmulatedRadios(network)
        restore = 1 / native.backoff_scale(network, backoff_db)
        join = blocks.streams_to_vector(gr.sizeof_gr_complex, network.users)
        split = blocks.vector_to_streams(gr.sizeof_gr_complex, network.antennas)
        channel = native.multipath_emulator(network, seed)
        channel.set_log_level("error")  # A run's last slot is seldom whole.
        super().__init__("emulated_uplink", _scalars(network.users), _scalars(network.antennas))
        for user, ppm in enumerate(radios.user_ppm):
            self.connect((self, user), native.emulated_radio(network, True, ppm), (join, user))
        self.connect(join, blocks.multiply_const_cc(restore, network.users), channel, split)
        for antenna in range(network.antennas):
            faults = radios.ap(antenna // network.antennas_per_ap)
            radio = native.emulated_radio(network, False, *faults)
            self.connect((split, antenna), radio, (self, antenna))
