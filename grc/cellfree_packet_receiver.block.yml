id: cellfree_packet_receiver
label: Packet Receiver
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: receiver
    label: Receiver
    dtype: string
    default: '"japsic"'
    options: ['"japsic"', '"mf"', '"uc"', '"mmse"', '"mmse-sic"', '"f-ic"', '"pmmse"', '"przf"', '"lmmse"', '"lpmmse"', '"lmr"', '"mr"', '"zf"', '"smallcell"']  # from receivers
    option_labels: [JAPSIC, MF, UC, MMSE, MMSE-SIC, F-IC (a bound), P-MMSE, P-RZF, L-MMSE, LP-MMSE, Local MR, MR, ZF, Small cells]
-   id: plugin
    label: Plugin File
    dtype: file_open
    default: '""'
    hide: ${ 'none' if plugin else 'part' }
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
-   label: received
    dtype: complex
    vlen: ${ network.antennas }
-   label: state
    dtype: complex
    vlen: ${ network.antennas }
    optional: true
-   id: control
    domain: message
    optional: true

outputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
    optional: true
-   label: predicted
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: ideal
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: selection
    dtype: byte
    vlen: ${ network.aps }
    optional: true
-   label: variance
    dtype: float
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
    make: |-
        cellfree.packet_receiver(${network}, ${receiver}, ${plugin}, ${threads})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    A Coded Receiver that puts out each user's packets, whole and in order. A packet that is lost is counted, and no part of it comes out.

    Receiver: a spec such as "mmse" or "japsic:turbo=20".
    User Ports: with 0, the port out sends all packets. With more, that many users have a port each: out0, out1 and so on. At least two are shown.

    A packet is a PDU of bytes whose metadata has its user, and its number among that user's packets.
    Connect feedback to the Packet Transmitter. The goodput in report counts only the bytes of delivered packets.
    The other ports and parameters are those of the Coded Receiver.

file_format: 1
