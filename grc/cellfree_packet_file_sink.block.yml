id: cellfree_packet_file_sink
label: Packet File Sink
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: '""'
-   id: user
    label: User
    dtype: int
    default: '0'

asserts:
- "${ len(path) > 0  # File must be given }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   id: in
    domain: message

templates:
    imports: from gnuradio import cellfree
    make: cellfree.packet_file_sink(${path}, ${user})

documentation: |-
    Writes one user's packets to a file, which it replaces. It passes over the packets of other users.

    Connect it to a Packet Receiver. It logs an error if a lost packet leaves a gap in the file.

file_format: 1
