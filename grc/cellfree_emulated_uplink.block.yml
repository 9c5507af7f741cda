id: cellfree_emulated_uplink
label: Emulated Uplink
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
-   id: backoff_db
    label: Back-off (dB)
    dtype: real
    default: '12'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: user
    dtype: complex
    multiplicity: ${ network.users }

outputs:
-   label: ap
    dtype: complex
    multiplicity: ${ network.antennas }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.emulated_uplink(${network}, ${seed}, ${backoff_db})

documentation: |-
    Stands in for the users' sending radios, the channel and the APs' radios, with the oscillators, start times, gains and DC offsets of the network.

    Back-off: that of the User Transmitters, so that the links have the network's SNR.

    Inputs: scalar samples, one port for each user.
    Outputs: scalar samples, one port for each antenna, for a CPU Receiver.

file_format: 1
