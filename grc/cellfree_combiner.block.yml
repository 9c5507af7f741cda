id: cellfree_combiner
label: Combiner (MF, MMSE)
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: receiver
    label: Receiver
    dtype: string
    default: '"mmse"'
    options: ['"mf"', '"mmse"']
    option_labels: [MF, MMSE]

inputs:
-   label: samples
    dtype: complex
    vlen: ${ network.antennas }
-   label: state
    dtype: complex
    vlen: ${ network.antennas }

outputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
-   label: predicted
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: ideal
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: selection
    dtype: byte
    vlen: ${ network.aps }
    optional: true
-   label: variance
    dtype: float
    vlen: ${ network.users }
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: cellfree.combiner(${network}, ${receiver})

documentation: |-
    Combines all APs' samples into the users' symbols.

    Receiver: "mf" (matched filter), "mmse", or any other spec that `cellfree run --receiver` takes.

    Inputs: samples and state, from the Channel Estimator.
    Outputs; connect them from the top without gaps, with a Null Sink where needed:
    symbols: one vector over the users per data symbol, with unit gain.
    predicted, ideal: linear SINR per user, once per coherence block. Ideal assumes that all interference is gone; no receiver delivers it.
    selection: per user, one byte for each AP, 1 where it is used.
    variance: the predicted error variance of each symbol.

file_format: 1
