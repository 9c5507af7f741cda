id: cellfree_uplink_receiver
label: Uplink Receiver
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
    default: '"japsic"'
    options: ['"japsic"', '"mf"', '"uc"', '"mmse"', '"mmse-sic"', '"f-ic"', '"pmmse"', '"przf"', '"lmmse"', '"lpmmse"', '"lmr"', '"mr"', '"zf"', '"smallcell"']  # from receivers
    option_labels: [JAPSIC, MF, UC, MMSE, MMSE-SIC, F-IC (a bound), P-MMSE, P-RZF, L-MMSE, LP-MMSE, Local MR, MR, ZF, Small cells]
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
-   label: received
    dtype: complex
    vlen: ${ network.antennas }
-   id: control
    domain: message
    optional: true
-   id: refine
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
    make: cellfree.uplink_receiver(${network}, ${receiver}, ${plugin}, ${threads})

documentation: |-
    The whole receiver: a Channel Estimator, any combiner, and with tracking=on a Phase Tracker.

    Receiver: a spec such as "mmse", "japsic:theta=1e-2,stages=4" or "mmse:estimator=learned,tracking=on".
    Plugin File: a Python file that registers receivers of your own.

    Inputs:
    received: one vector over the antennas per symbol time, scaled to noise of variance 1 unless the estimator learns.
    control, refine: changes to the combiner and the estimator, from the Dashboard.
    Outputs; any but the first may stay unconnected:
    symbols: one vector over the users per data symbol, with unit gain.
    predicted, ideal: linear SINR per user, once per coherence block. Ideal assumes that all interference is gone; no receiver delivers it.
    selection: per user, one byte for each AP, 1 where it is used.
    variance: the predicted error variance of each symbol.

    Threads: spreads the coherence blocks over this many cores, with identical output.

file_format: 1
