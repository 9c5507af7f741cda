id: cellfree_llr_demapper
label: LLR Demapper
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: user
    label: User
    dtype: int
    default: '0'
-   id: scale
    label: Scale
    dtype: real
    default: '1.0'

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
-   label: llrs
    dtype: float

templates:
    imports: from gnuradio import cellfree
    make: cellfree.llr_demapper(${network}, ${user}, ${scale})

documentation: |-
    One user's soft bits for the decoders of gr-fec.

    Inputs: symbols and variance, from a combiner.
    Output: ln P(1) / P(0) for each bit, the most significant first, within ±35 times Scale. The number of bits follows the network's modulation, also when that changes. On a coded link it follows each slot's grant.

    User: counts from 0.
    Scale: multiplies each LLR. Take 0.25 for the CC Decoder, and 2 sigma^2 for the LDPC Decoder, which is 0.5 by default. With 1, both make many more errors.

file_format: 1
