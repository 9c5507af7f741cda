id: cellfree_equaliser
label: Equaliser
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: in
    dtype: complex
    vlen: ${ network.users }

outputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
-   label: predicted
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: variance
    dtype: float
    vlen: ${ network.users }
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.equaliser(${network})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    Each user's own receiver on the downlink. It divides by the gain that the downlink pilots show. If the network has none, it takes the mean gain that the Precoder sends in a tag.

    Input: the users' samples, from the Downlink Emulator.
    Outputs; any but the first may stay unconnected:
    symbols: one vector over the users per data symbol.
    predicted: the linear SINR that each user expects, once per coherence block.
    variance: the predicted error variance of each symbol, for a Decoder.

file_format: 1
