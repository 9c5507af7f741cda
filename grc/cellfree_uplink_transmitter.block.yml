id: cellfree_uplink_transmitter
label: Uplink Transmitter
category: '[Cell-Free]'
flags: [python, throttle]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: blocks
    label: Blocks
    dtype: int
    default: '0'
    hide: ${ 'none' if blocks else 'part' }
-   id: blocks_per_second
    label: Blocks per Second
    dtype: real
    default: '200'
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- "${ not network.is_coded  # A network with coding needs the Coded Source or the Packet Transmitter }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   id: network
    domain: message
    optional: true

outputs:
-   label: received
    dtype: complex
    vlen: ${ network.antennas }
-   label: sent
    dtype: complex
    vlen: ${ network.users }
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: cellfree.uplink_transmitter(${network}, ${seed}, ${blocks}, ${blocks_per_second}, ${threads})
    callbacks:
    - set_network(${network})

documentation: |-
    The whole transmit side: a User Source and a Channel Emulator. If the network has OFDM, the modulator, the Multipath Emulator, the Burst Detector and the demodulator take the emulator's place.

    Input: network takes a new drop or new powers, from the Dashboard.
    Outputs:
    received: one vector over the antennas per symbol time, for an Uplink Receiver.
    sent: the users' data, for a meter or the Dashboard.

    Seed: the same seed gives the same data, fading and noise.
    Blocks: coherence blocks to send; 0 runs until stopped.
    Blocks per Second: the most that it sends; 0 is as fast as it can.

    Threads: spreads the coherence blocks over this many cores, with identical output.

file_format: 1
