id: cellfree_link_meter_seeded
label: Link Meter (From Seed)
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: kind
    label: Output Kind
    dtype: enum
    default: measured
    options: [measured, predicted, ideal]
    option_labels: [Measured, Predicted, Ideal]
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
-   label: predicted
    dtype: float
    vlen: ${ network.users }
    optional: ${ kind == 'measured' }
-   label: ideal
    dtype: float
    vlen: ${ network.users }
    optional: ${ kind != 'ideal' }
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
        cellfree.link_meter(${network}, seed=${seed}, kind='${kind}', report_blocks=${report_blocks})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    A Link Meter that needs no wire from the User Source: it makes the sent data again.

    Seed: the User Source's seed.

    Inputs:
    symbols: from a combiner.
    predicted, ideal, selection: from the combiner; any may stay unconnected.
    Outputs, once per coherence block and of the chosen kind:
    sinr_db: SINR per user in dB, at least -100.
    sum_se: sum spectral efficiency in bit/s/Hz.
    report: a dict of the averages of every kind, every so many blocks and at the end.

    Output Kind: measured compares the symbols with the sent data. Predicted is what the receiver can know. Ideal assumes that all interference is gone.

file_format: 1
