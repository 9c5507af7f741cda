id: cellfree_coded_receiver
label: Coded Receiver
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
-   label: state
    dtype: complex
    vlen: ${ network.antennas }
    optional: true
-   id: control
    domain: message
    optional: true

outputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
    optional: true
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
-   id: feedback
    domain: message
    optional: true
-   id: report
    domain: message
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.coded_receiver(${network}, ${receiver}, ${plugin}, ${threads})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    The whole receiver of a coded link: the estimator, any combiner, and an LDPC decoder for each user.

    Receiver: a spec such as "mmse" or "japsic:turbo=20".
    Plugin File: a Python file that registers receivers of your own.
    Threads: spreads each slot over this many cores, with identical output.

    Inputs:
    received: one vector over the antennas per symbol time, with the source's grant tags.
    state: a channel state to use in place of the estimate, such as the emulator's true one.
    control: changes to the combiner, from the Dashboard. They apply at the next slot.
    Outputs:
    symbols to variance: those of a Combiner. Any may stay unconnected.
    feedback: each slot's results, for the Coded Source.
    report: each slot's goodput in bit/s/Hz, block error rate, decoder passes and MCS per user.

file_format: 1
