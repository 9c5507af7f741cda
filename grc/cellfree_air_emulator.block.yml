id: cellfree_air_emulator
label: Air Emulator
category: '[Cell-Free]/On the Air'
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
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: in
    dtype: complex
    vlen: ${ network.users }

outputs:
-   label: received
    dtype: complex
    vlen: ${ network.antennas }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.air_emulator(${network}, ${seed})

documentation: |-
    Takes the place of the Channel Emulator on a network with a beacon. It holds the beacon, the users' transmitters, all radios, the channel and the APs' front ends, so that the usual sources and meters work around them.

    Input: the users' pilots and data.
    Output: the received samples, as coherence blocks.

file_format: 1
