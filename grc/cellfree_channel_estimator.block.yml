id: cellfree_channel_estimator
label: Channel Estimator
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: refine
    label: Refine (rounds)
    dtype: int
    default: '0'
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- "${ 0 <= refine <= 1000  # Refine must be 0 to 1000 rounds }"
- "${ 1 <= threads <= 1024  # Threads must be 1 to 1024 }"

inputs:
-   label: in
    dtype: complex
    vlen: ${ network.antennas }
-   id: control
    domain: message
    optional: true

outputs:
-   label: samples
    dtype: complex
    vlen: ${ network.antennas }
-   label: state
    dtype: complex
    vlen: ${ network.antennas }
    optional: true
-   label: error
    dtype: complex
    vlen: ${ network.antennas }
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: cellfree.channel_estimator(${network}, refine=${refine}, threads=${threads})
    callbacks:
    - set_refine(${refine})

documentation: |-
    MMSE channel estimates from the pilots of each coherence block, with the contamination of shared pilots.

    Refine: rounds that estimate the channel from the data too; 0 uses the pilots alone. It may change while running, also by {"refine": 8} on the control port.

    Input: one vector over the antennas per symbol time, scaled to noise of variance 1.
    Outputs, all vectors over the antennas:
    samples: the block without its pilots.
    state: one row of estimates per user, then Z, the variance of noise plus estimation error.
    error: one row of estimation error variances per user.

    Threads: spreads the coherence blocks over this many cores, with identical output.

file_format: 1
