id: cellfree_ap_front_end
label: AP Front End
category: '[Cell-Free]/On the Air'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: aps
    label: APs
    dtype: raw
    default: '[0]'
-   id: timeout_s
    label: Time-out (s)
    dtype: real
    default: '0.5'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ len(aps) * network.antennas_per_ap }

outputs:
-   label: received
    dtype: complex
    vlen: ${ network.antennas }
-   id: status
    domain: message
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: cellfree.ap_front_end(${network}, ${aps}, ${timeout_s})

documentation: |-
    The first part of the CPU Receiver, for a remote AP ahead of a Fronthaul Sink. It finds the users' slots, and removes the DC offset, the frequency offset and the clock's error.

    APs: a list of those whose radios are connected here.
    Time-out: how long the others wait for an AP whose samples have stopped.

    Inputs: scalar samples, one port for each antenna of those APs.
    Outputs: the coherence blocks of all antennas, with zeros for the other APs; and status, for a Signal Dashboard.

file_format: 1
