id: cellfree_decoder
label: Decoder
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network.downlink
    hide: none
-   id: ldpc_iterations
    label: LDPC Iterations
    dtype: int
    default: '20'  # from option ldpc_iterations
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
-   label: variance
    dtype: float
    vlen: ${ network.users }

outputs:
-   label: symbols
    dtype: complex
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
    make: cellfree.decoder(${network}, ${ldpc_iterations}, ${threads})

documentation: |-
    The users' LDPC decoders alone, for symbols that another block has made.

    Network: network.downlink behind an Equaliser, or network behind a Combiner.

    Inputs: the symbols and their error variances.
    Outputs:
    symbols: the same symbols with each slot's report, for the Dashboard.
    feedback: connect it to the Coded Source if the link adapts its MCS or retransmits.
    report: goodput, BLER and MCS of each slot.

    Threads: spreads the users over this many cores, with identical output.

file_format: 1
