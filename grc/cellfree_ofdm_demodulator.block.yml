id: cellfree_ofdm_demodulator
label: Cell-Free OFDM Demodulator
category: '[Cell-Free]/Waveform'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: slots
    dtype: complex
    vlen: ${ network.antennas }

outputs:
-   label: received
    dtype: complex
    vlen: ${ network.antennas }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.ofdm_demodulator(${network}, ${threads})

documentation: |-
    The FFT at the APs: each resource block of a slot becomes a coherence block.

    Input: aligned slots from the Burst Detector; or, for ideal timing, straight from the Multipath Emulator.
    Output: one vector over the antennas per symbol, for the Channel Estimator or an Uplink Receiver.

    Threads: spreads the slots over this many cores, with identical output.

file_format: 1
