id: cellfree_pilot_inserter
label: Pilot Inserter
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: data
    dtype: complex
    vlen: ${ network.users }
-   id: network
    domain: message
    optional: true

outputs:
-   label: out
    dtype: complex
    vlen: ${ network.users }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.pilot_inserter(${network})
    callbacks:
    - set_network(${network})

documentation: |-
    Puts the pilots in front of your own symbols. Use it in place of the User Source.

    Input: unit-energy symbols, one vector over the users per symbol time, tau_c - tau_p items per coherence block.
    Output: pilots then data, tau_c items per coherence block.

    The network port takes a new drop or new powers, from the Dashboard.

file_format: 1
