id: cellfree_packet_file_source
label: Packet File Source
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: '""'
-   id: user
    label: User
    dtype: int
    default: '0'
-   id: packet_bytes
    label: Packet (bytes)
    dtype: int
    default: '1500'

asserts:
- "${ len(path) > 0  # File must be given }"
- ${ cellfree.grc.library_accepts() }

outputs:
-   id: out
    domain: message

templates:
    imports: from gnuradio import cellfree
    make: cellfree.packet_file_source(${path}, ${user}, ${packet_bytes})

documentation: |-
    Sends a file as one user's packets, and then ends. The last packet may be shorter.

    Connect it to a Packet Transmitter, which holds it up while that user's queue is full.

file_format: 1
