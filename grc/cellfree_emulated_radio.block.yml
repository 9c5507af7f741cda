id: cellfree_emulated_radio
label: Emulated Radio
category: '[Cell-Free]/On the Air'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: transmits
    label: Direction
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Receive, Transmit]
-   id: oscillator_ppm
    label: Oscillator (ppm)
    dtype: real
    default: '2'
-   id: start_s
    label: Start (s)
    dtype: real
    default: '0'
    hide: part
-   id: gain_db
    label: Gain (dB)
    dtype: real
    default: '0'
    hide: part
-   id: dc
    label: DC Offset
    dtype: complex
    default: '0'
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: in
    dtype: complex

outputs:
-   label: out
    dtype: complex

templates:
    imports: from gnuradio import cellfree
    make: cellfree.emulated_radio(${network}, ${transmits}, ${oscillator_ppm}, ${start_s}, ${gain_db}, ${dc})

documentation: |-
    One direction of a radio whose carrier and sample clock come from one free-running oscillator. Its samples are the air's on one side, and the radio's own on the other.

    Oscillator: how much too fast both clocks are.
    Start: the air's time at the radio's first sample.
    DC Offset: added to the radio's own samples.

file_format: 1
