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
-   id: estimator
    label: Estimator
    dtype: enum
    default: 'auto'  # from option estimator
    options: [auto, known, learned, ls]  # from option estimator
    option_labels: [Automatic, 'MMSE, known statistics', 'MMSE, learned statistics', Least squares]
-   id: refine
    label: Refine (rounds)
    dtype: int
    default: '0'  # from option refine
-   id: own
    label: Own Estimator
    dtype: string
    default: '""'
    hide: ${ 'none' if own else 'part' }
-   id: plugin
    label: Plugin File
    dtype: file_open
    default: '""'
    hide: ${ 'none' if plugin else 'part' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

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
    make: |-
        cellfree.channel_estimator(${network}, refine=${refine}, threads=${threads}, estimator=${own} or '${estimator}', plugin=${plugin})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}
    callbacks:
    - set_refine(${refine})

documentation: |-
    Channel estimates from the pilots of each coherence block.

    Estimator: with known statistics, the input must have noise of variance 1, and users may share pilots. The other two learn the noise from a stream of any scale, divide their outputs by it, and need a pilot per user. Automatic learns if the network has no gains.

    Own Estimator: the name of a function that the Plugin File registers, with any keys, such as "sparse:least_db=-5" from examples/plugins/estimator.py. It takes the place of Estimator.

    Refine: rounds that estimate the channel from the data too; 0 uses the pilots alone. It may change while running, also by {"refine": 8} on the control port.

    Input: one vector over the antennas per symbol time.
    Outputs, all vectors over the antennas:
    samples: the block without its pilots.
    state: one row of estimates per user, then Z, the variance of noise plus estimation error.
    error: one row of estimation error variances per user.

    Threads: spreads the coherence blocks over this many cores, with identical output. Learning takes only one.

file_format: 1
