id: cellfree_multipath_emulator
label: Multipath Emulator
category: '[Cell-Free]/Waveform'
flags: [python]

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
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: sent
    dtype: complex
    vlen: ${ network.users }

outputs:
-   label: received
    dtype: complex
    vlen: ${ network.antennas }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.multipath_emulator(${network}, ${seed}, ${threads})

documentation: |-
    The air between all users and all APs, on time samples: fading with the network's delay_spread_s, drawn anew for each slot, the network's impairments, and noise of variance 1.

    Input: one vector over the users per time sample, from the OFDM Modulator.
    Output: one vector over the antennas per time sample.

    Seed: the same seed gives the same fading, noise and impairments.

    Threads: spreads the slots over this many cores, with identical output.

file_format: 1
