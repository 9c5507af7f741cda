id: cellfree_packet_transmitter
label: Packet Transmitter
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: user_ports
    label: User Ports
    dtype: int
    default: '0'
    hide: part
-   id: queue_bytes
    label: Queue (bytes)
    dtype: int
    default: '4194304'
    hide: part
-   id: when_full
    label: When Full
    dtype: enum
    default: wait
    options: [wait, drop]
    option_labels: [Wait, Drop]
-   id: timeout_s
    label: Feedback Time-out (s)
    dtype: real
    default: '10'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- "${ 0 <= user_ports <= network.users  # User Ports must be from 0 to the number of users }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   id: in
    domain: message
    optional: true
    hide: ${ user_ports > 0 }
-   id: in0
    label: in
    domain: message
    optional: true
    multiplicity: ${ max(user_ports, 2) }  # GRC numbers no single port.
    hide: ${ user_ports == 0 }
-   id: feedback
    domain: message
    optional: ${ not cellfree.grc.needs_feedback(network) }
-   id: network
    domain: message
    optional: true

outputs:
-   label: out
    dtype: complex
    vlen: ${ network.users }
-   label: data
    dtype: complex
    vlen: ${ network.users }
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: cellfree.packet_transmitter(${network}, ${queue_bytes}, "${when_full}", ${timeout_s})
    callbacks:
    - set_network(${network})

documentation: |-
    Sends each user's packets over the coded link, and padding while a user has none. The network sets the MCS and the retransmissions.

    A packet is a PDU of 1 to 65,535 bytes.
    User Ports: with 0, the port in takes PDUs whose metadata has a user. With more, that many users have a port each, which needs no metadata: in0, in1 and so on. At least two are shown.
    Queue: how much may wait for each user.
    When Full: Wait holds up the block that sends the packet. Drop counts the packet and goes on.

    Connect the Packet Receiver's feedback port to this one, unless the MCS is fixed and nothing is sent again.
    The outputs, the network port and the time-out are those of the Coded Source.

    When all blocks that send it packets have ended, it sends what is waiting and then ends.

file_format: 1
