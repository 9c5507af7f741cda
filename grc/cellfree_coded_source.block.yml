id: cellfree_coded_source
label: Coded Source
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: blocks
    label: Blocks
    dtype: int
    default: '0'
    hide: ${ 'none' if blocks else 'part' }
-   id: timeout_s
    label: Feedback Time-out (s)
    dtype: real
    default: '10'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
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
    make: cellfree.coded_source(${network}, seed=${seed}, blocks=${blocks}, timeout_s=${timeout_s})
    callbacks:
    - set_network(${network})

documentation: |-
    Random payloads for every user, with the LDPC code of 5G NR. The network sets the MCS and the retransmissions.

    Outputs, one vector over the users per symbol time, with a grant tag on each slot:
    out: pilots then data, for the Channel Emulator or the OFDM Modulator.
    data: the data alone, for the Link Meter.

    Connect the Coded Receiver's feedback port to this one, unless the MCS is fixed and nothing is sent again.

    Seed: the same seed gives the same payloads, and the same grants.
    Blocks: coherence blocks to send, in whole slots; 0 runs until stopped.
    Feedback Time-out: how long it waits for a slot's feedback before it takes that slot to have failed.

    The network port takes a new drop or new powers, from the Dashboard.

file_format: 1
