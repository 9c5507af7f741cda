id: cellfree_combiner
label: Combiner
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
    options: ['"mf"', '"uc"', '"mmse"', '"mmse-sic"', '"f-ic"', '"pmmse"', '"przf"', '"lmmse"', '"lpmmse"', '"lmr"', '"japsic"', '"mr"', '"zf"', '"smallcell"']  # from receivers
    option_labels: [MF, UC, MMSE, MMSE-SIC, F-IC (a bound), P-MMSE, P-RZF, L-MMSE, LP-MMSE, Local MR, JAPSIC, MR, ZF, Small cells]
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
-   label: samples
    dtype: complex
    vlen: ${ network.antennas }
-   label: state
    dtype: complex
    vlen: ${ network.antennas }
-   id: control
    domain: message
    optional: true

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
    make: |-
        cellfree.combiner(${network}, ${receiver}, ${plugin}, ${threads})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    Combines all APs' samples into the users' symbols.

    Receiver: any spec that `cellfree run --receiver` takes, such as "mmse" or "uc:mu=10".
    Plugin File: a Python file that registers receivers, detectors or AP selections of your own, such as examples/plugins/detector.py.

    Inputs: samples and state, from the Channel Estimator.
    Outputs; any but the first may stay unconnected:
    symbols: one vector over the users per data symbol, with unit gain.
    predicted, ideal: linear SINR per user, once per coherence block. Ideal assumes that all interference is gone; no receiver delivers it.
    selection: per user, one byte for each AP, 1 where it is used.
    variance: the predicted error variance of each symbol.

    Threads: spreads the coherence blocks over this many cores, with identical output.

file_format: 1
