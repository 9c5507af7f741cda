id: cellfree_sigmf_source
label: Cell-Free SigMF Source
category: '[Cell-Free]/Testbed'
flags: [python]

parameters:
-   id: path
    label: Recording
    dtype: file_open
    default: '"recording.sigmf-meta"'
-   id: channels
    label: Channels
    dtype: int
    default: network.antennas
-   id: users
    label: Users
    dtype: int
    default: network.users
    hide: part

asserts:
- "${ channels >= 1  # Channels must be 1 or more }"
- ${ cellfree.grc.library_accepts() }

outputs:
-   label: received
    dtype: complex
    vlen: ${ channels }
-   label: data
    dtype: complex
    vlen: ${ users }
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: cellfree.sigmf_source(${path}, ${channels})

documentation: |-
    Plays a SigMF recording, collection or archive once: ours or anyone's.

    Channels: must be the recording's number of antennas.
    Users: the width of the data output.
    To get the recording's network, give the same file as the Scenario of the Cell-Free Network block.

    Outputs: a vector of all channels per sample; and the sent data, if the recording has them or their seed.

file_format: 1
