id: cellfree_packet_decoder
label: Packet Decoder
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network.downlink
    hide: none
-   id: ldpc_iterations
    label: LDPC Iterations
    dtype: int
    default: '20'  # from option ldpc_iterations
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }
-   id: user_ports
    label: User Ports
    dtype: int
    default: '0'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- "${ 0 <= user_ports <= network.users  # User Ports must be from 0 to the number of users }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
-   label: variance
    dtype: float
    vlen: ${ network.users }

outputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
    optional: true
-   id: out
    domain: message
    optional: true
    hide: ${ user_ports > 0 }
-   id: out0
    label: out
    domain: message
    optional: true
    multiplicity: ${ max(user_ports, 2) }  # GRC numbers no single port.
    hide: ${ user_ports == 0 }
-   id: feedback
    domain: message
    optional: true
-   id: report
    domain: message
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: cellfree.packet_decoder(${network}, ${ldpc_iterations}, ${threads})

documentation: |-
    A Decoder that puts out each user's packets, whole and in order. Behind an Equaliser, it ends a downlink that begins with a Packet Transmitter.

    User Ports, and the ports for packets, are those of the Packet Receiver. The other ports and parameters are those of the Decoder.

file_format: 1
