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

inputs:
-   label: in
    dtype: complex
    vlen: ${ network.antennas }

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
    make: cellfree.channel_estimator(${network})

documentation: |-
    MMSE channel estimates from the pilots of each coherence block, with the contamination of shared pilots.

    Input: one vector over the antennas per symbol time, scaled to noise of variance 1.
    Outputs, all vectors over the antennas:
    samples: the block without its pilots.
    state: one row of estimates per user, then Z, the variance of noise plus estimation error.
    error: one row of estimation error variances per user.

file_format: 1
