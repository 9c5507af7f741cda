id: cellfree_emulated_beacon
label: Emulated Beacon
category: '[Cell-Free]/On the Air'
flags: [python, throttle]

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
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: real_time
    label: Real Time
    dtype: bool
    default: 'True'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

outputs:
-   label: heard
    dtype: complex

templates:
    imports: from gnuradio import cellfree
    make: cellfree.emulated_beacon(${network}, ${user}, ${seed}, ${real_time})

documentation: |-
    Stands in for a user's receiving radio. It gives the beacon in noise, with the error of that user's oscillator in the network.

    Real Time: runs no faster than the sample rate.

    Output: scalar samples, for a User Transmitter with a latency of 0.

file_format: 1
