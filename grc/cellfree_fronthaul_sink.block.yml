id: cellfree_fronthaul_sink
label: Fronthaul Sink (AP)
category: '[Cell-Free]/Testbed'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: address
    label: Address
    dtype: string
    default: '"127.0.0.1:5590"'
-   id: first_ap
    label: First AP
    dtype: int
    default: '0'
-   id: aps
    label: Number of APs
    dtype: raw
    default: None
-   id: bits
    label: Bits
    dtype: raw
    default: None
-   id: keys
    label: Keys Folder
    dtype: string
    default: '""'
    hide: ${ 'none' if keys else 'part' }
-   id: seed
    label: Seed
    dtype: raw
    default: None
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: received
    dtype: complex
    vlen: ${ network.antennas }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.fronthaul_sink(${network}, ${address}, ${first_ap}, ${str(aps) or None}, ${str(bits) or None}, ${keys}, ${str(seed) or None})

documentation: |-
    Sends some APs' samples to a Fronthaul Source or to `cellfree cpu`, over ZeroMQ. The CPU decides between lossless and real time.

    Number of APs: None is all from the first on.
    Bits: 1 to 16 for each of I and Q; None sends float32.
    Keys Folder: from `cellfree keys`.
    Seed: that of the emulator in front, for the CPU to check; None states none.

    Input: a vector over all antennas, of which the other APs' are ignored.

file_format: 1
