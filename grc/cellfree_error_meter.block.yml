id: cellfree_error_meter
label: Error Meter
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: report_blocks
    label: Report Every (blocks)
    dtype: int
    default: '100'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
-   label: sent
    dtype: complex
    vlen: ${ network.users }
-   label: variance
    dtype: float
    vlen: ${ network.users }
    optional: true

outputs:
-   label: ber
    dtype: float
    optional: true
-   label: evm
    dtype: float
    optional: true
-   label: llr_rate
    dtype: float
    optional: true
-   id: report
    domain: message
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.error_meter(${network}, report_blocks=${report_blocks})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    Bit and symbol errors against the sent data, over all users.

    Inputs:
    symbols, variance: from a combiner. Without the variance there are no figures on the LLRs.
    sent: the data that was sent.
    Outputs, once per coherence block, as totals so far:
    ber: the bit error rate.
    evm: the RMS error over the RMS symbol, linear.
    llr_rate: the sum rate that the LLRs support, in bit/s/Hz.
    report: a dict of all figures and counts, every so many blocks and at the end.

file_format: 1
