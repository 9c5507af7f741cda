id: cellfree_fronthaul_source
label: Fronthaul Source (CPU)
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
-   id: deadline_s
    label: Deadline (s)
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

outputs:
-   label: received
    dtype: complex
    vlen: ${ network.antennas }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.fronthaul_source(${network}, ${address}, ${str(deadline_s) or None}, ${keys}, ${str(seed) or None})

documentation: |-
    Listens for Fronthaul Sinks and `cellfree ap` processes, and puts their frames together.

    Address: loopback unless you name another; use keys beyond this machine.
    Deadline: None is lossless: it waits for every AP, and they for it. With a time, a block goes on that long after its first frame, without the late APs.
    Keys Folder: from `cellfree keys`.
    Seed: emulated APs that state another are refused; None holds them only to each other's.

    Output: a vector over all antennas, for a Channel Estimator.

file_format: 1
