id: cellfree_user_select
label: User Select
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: user
    label: User
    dtype: int
    default: '0'

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: in
    dtype: complex
    vlen: ${ network.users }

outputs:
-   label: out
    dtype: complex
    vlen: 1

templates:
    imports: from gnuradio import cellfree
    make: cellfree.user_select(${network}, ${user})
    callbacks:
    - set_user(${user})

documentation: |-
    Picks one user's symbols, for stock sinks such as the QT GUI Constellation Sink.

    Input: one vector over the users per symbol time.
    Output: that user's entry.

    User: counts from 0, and may change while running.

file_format: 1
