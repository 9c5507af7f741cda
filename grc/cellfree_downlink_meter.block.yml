id: cellfree_downlink_meter
label: Downlink Meter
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
-   label: predicted
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: gains
    dtype: complex
    vlen: ${ network.users }
    optional: true
-   label: power
    dtype: float
    vlen: ${ network.aps }
    optional: true
-   label: selection
    dtype: byte
    vlen: ${ network.aps }
    optional: true

outputs:
-   label: sinr_db
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: sum_se
    dtype: float
    vlen: 1
    optional: true
-   id: report
    domain: message
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.downlink_meter(${network}, report_blocks=${report_blocks})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    SINR and spectral efficiency of every user on the downlink, and each AP's power.

    Inputs; all but the first two may stay unconnected:
    symbols, sent: from the Equaliser and the source. They give the kind measured, for users who know each block's gain.
    predicted: from the Equaliser. It adds the kind achieved, which the users get with what they really know.
    gains: from the Downlink Emulator. They add the kinds hardening and genie.
    power, selection: from the Precoder.
    Outputs:
    sinr_db, sum_se: the measured SINR per user in dB and sum SE in bit/s/Hz, once per coherence block.
    report: a dict of the averages of every kind and of the APs' powers, every so many blocks and at the end.

file_format: 1
