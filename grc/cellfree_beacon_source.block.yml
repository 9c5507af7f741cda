id: cellfree_beacon_source
label: Beacon Source
category: '[Cell-Free]/On the Air'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: backoff_db
    label: Back-off (dB)
    dtype: real
    default: '12'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

outputs:
-   label: out
    dtype: complex

templates:
    imports: from gnuradio import cellfree
    make: cellfree.beacon_source(${network}, ${backoff_db})

documentation: |-
    The beacon, which one AP's radio sends. Users lock their slot timing, frequency and slot number to it. The network needs a beacon, as the preset "sdr" has.

    Back-off: how far the RMS within a beacon is below 1.

    Output: scalar samples at network.ofdm.sample_rate_hz.

file_format: 1
