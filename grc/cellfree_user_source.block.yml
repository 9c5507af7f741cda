id: cellfree_user_source
label: User Source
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

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- "${ not network.is_coded  # A network with coding needs the Coded Source or the Packet Transmitter }"
- ${ cellfree.grc.library_accepts() }

inputs:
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
    make: cellfree.user_source(${network}, seed=${seed}, blocks=${blocks})
    callbacks:
    - set_network(${network})

documentation: |-
    Random unit-energy symbols for every user, in the network's modulation.

    Outputs, one vector over the users per symbol time:
    out: pilots then data, tau_c items per coherence block, for the Channel Emulator.
    data: the data alone, for the Link Meter. With network.downlink it is for the Precoder, and out has only the pilots.

    Seed: the same seed gives the same symbols.
    Blocks: coherence blocks to send; 0 runs until stopped.

    The network port takes a new drop or new powers, from the Dashboard.

file_format: 1
