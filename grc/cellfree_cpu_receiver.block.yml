id: cellfree_cpu_receiver
label: CPU Receiver
category: '[Cell-Free]/On the Air'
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
-   id: timeout_s
    label: Time-out (s)
    dtype: real
    default: '0.5'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- "${ 0 <= user_ports <= network.users  # User Ports must be from 0 to the number of users }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ network.antennas }
-   id: control
    domain: message
    optional: true

outputs:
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
-   id: status
    domain: message
    optional: true
-   id: report
    domain: message
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: cellfree.cpu_receiver(${network}, ${receiver}, ${plugin}, ${threads}, ${timeout_s})

documentation: |-
    From the APs' radios to the users' packets. The radios need no common clock, start time or tags. An AP that is silent or lost is left out. The network needs a beacon, as the preset "sdr" has.

    Time-out: how long the others wait for an AP whose samples have stopped.

    Inputs: scalar samples, one port for each antenna.
    Outputs: the packets, as from the Packet Receiver; and status, for a Signal Dashboard.
    The other ports and parameters are those of the Packet Receiver.

file_format: 1
