id: cellfree_predicted_meter
label: Link Meter (Predicted)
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
-   label: predicted
    dtype: float
    vlen: ${ network.users }
-   label: ideal
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: selection
    dtype: byte
    vlen: ${ network.aps }
    optional: true

outputs:
-   label: predicted_sinr_db
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: predicted_sum_se
    dtype: float
    vlen: 1
    optional: true
-   id: report
    domain: message
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.predicted_meter(${network}, ${report_blocks})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    A Link Meter for a receiver that does not know what was sent. Its figures are predicted, not measured: they leave out the users' distortion, offsets, and whatever else the receiver's model lacks.

    Inputs, from a combiner: predicted; optionally ideal and selection.
    Outputs, once per coherence block:
    predicted_sinr_db: per user, at least -100.
    predicted_sum_se: in bit/s/Hz.
    report: a dict of the averages under "predicted", every so many blocks and at the end.

file_format: 1
