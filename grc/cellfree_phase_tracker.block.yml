id: cellfree_phase_tracker
label: Phase Tracker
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
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
-   label: predicted
    dtype: float
    vlen: ${ network.users }

outputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.phase_tracker(${network}, ${threads})

documentation: |-
    Turns back each user's phase as it drifts after the pilots, and corrects its gain. It goes by soft decisions and any tones, over one coherence block or one OFDM slot. It never sees the sent data.

    Inputs: a combiner's symbols and its predicted SINR.
    Output: the corrected symbols, unsliced.

    It cannot undo offsets that differ between APs, which spoil the combining itself.

    Threads: spreads the blocks over this many cores, with identical output.

file_format: 1
