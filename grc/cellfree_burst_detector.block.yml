id: cellfree_burst_detector
label: Burst Detector
category: '[Cell-Free]/Waveform'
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
-   label: samples
    dtype: complex
    vlen: ${ network.antennas }

outputs:
-   label: slots
    dtype: complex
    vlen: ${ network.antennas }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.burst_detector(${network})

documentation: |-
    Finds the network's OFDM bursts in a stream of any scale, and aligns each AP to them to the nearest sample.

    Input: one vector over the antennas per time sample, from the emulator, a recording or radios.
    Output: one slot per burst, for the OFDM Demodulator. Its cellfree_burst tag says at which input sample the burst began.

    Slots take their numbers from the input's block tags, and then a burst that is not found comes out as silence. Without such tags the bursts count from 0.

file_format: 1
