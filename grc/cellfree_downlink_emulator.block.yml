id: cellfree_downlink_emulator
label: Downlink Emulator
category: '[Cell-Free]'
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
-   label: samples
    dtype: complex
    vlen: ${ network.antennas }
-   label: weights
    dtype: complex
    vlen: ${ network.antennas }
    optional: true

outputs:
-   label: out
    dtype: complex
    vlen: ${ network.users }
-   label: gains
    dtype: complex
    vlen: ${ network.users }
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: cellfree.downlink_emulator(${network}, seed=${seed}, threads=${threads})

documentation: |-
    The way from the APs to the users. It adds noise of variance 1, the radios' faults, the mismatch of their chains and the APs' calibration.

    Seed: it must be that of the uplink's emulator, since both directions then meet the same fading.

    Inputs: samples and weights, from the Precoder. Only the output gains needs the weights.
    Outputs:
    out: one vector over the users per symbol time, for the Equaliser.
    gains: for each user, the true gain from every user's symbols, once per coherence block. It is for the Downlink Meter.

    Threads: spreads the coherence blocks over this many cores, with identical output.

file_format: 1
