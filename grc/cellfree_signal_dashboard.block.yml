id: cellfree_signal_dashboard
label: Signal Dashboard
category: '[Cell-Free]/On the Air'
flags: [python, need_qt_gui]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   id: status
    domain: message

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.signal_dashboard(${network})
        ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
    A live view of a link between real radios, which needs no sent data: each AP's level, offset, timing and presence; each user's SINR, EVM, BLER and goodput; and a constellation. When nothing is decoded, it says why.

    Input: the status of a CPU Receiver, a Signal Receiver or an AP Front End.

file_format: 1
