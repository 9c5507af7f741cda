id: cellfree_impairments
label: Radio Impairments
category: '[Cell-Free]/Waveform'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: side
    label: Side
    dtype: enum
    default: user
    options: [user, ap]
    option_labels: [Users, APs]
-   id: frequency_offset_hz
    label: Frequency Offset (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if frequency_offset_hz is None else 'none' }
-   id: phase_offset_deg
    label: Phase Offset (degrees)
    dtype: raw
    default: None
    hide: ${ 'part' if phase_offset_deg is None else 'none' }
-   id: timing_offset_s
    label: Timing Offset (s)
    dtype: raw
    default: None
    hide: ${ 'part' if timing_offset_s is None else 'none' }
-   id: phase_noise_hz
    label: Phase Noise Linewidth (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if phase_noise_hz is None else 'none' }
-   id: clipping_db
    label: Clipping (dB over RMS)
    dtype: raw
    default: None
    hide: ${ 'part' if clipping_db is None else 'none' }
-   id: outage
    label: Outage Probability
    dtype: raw
    default: None
    hide: ${ 'part' if outage is None else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: in
    dtype: complex
    vlen: ${ network.users if side == 'user' else network.antennas }

outputs:
-   label: out
    dtype: complex
    vlen: ${ network.users if side == 'user' else network.antennas }

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.impairments(${network}, '${side}', ${seed}, **cellfree.grc.impairment_values(${str(frequency_offset_hz) or None}, ${str(phase_offset_deg) or None}, ${str(timing_offset_s) or None}, ${str(phase_noise_hz) or None}, ${str(clipping_db) or None}, ${str(outage) or None}))
    callbacks:
    - configure(**cellfree.grc.impairment_values(${str(frequency_offset_hz) or None}, ${str(phase_offset_deg) or None}, ${str(timing_offset_s) or None}, ${str(phase_noise_hz) or None}, ${str(clipping_db) or None}, ${str(outage) or None}))

documentation: |-
    Imperfect radios on one side of the air: the users' before an emulator, or the APs' behind it. It works on symbols, or on time samples if the network has OFDM.

    Each value is None, one number, or a list with one per user or AP; all may change while running. One number for an offset gives the radios that size with alternating signs.
    Timing Offset: a delay, in any fraction of a sample. It needs OFDM, and must fit the guard.
    Phase Noise Linewidth: the full width at half power of a free-running oscillator.
    Clipping: the converter's limit for I and Q, over their RMS in each block or slot.
    Outage: the probability that a radio is silent for a block or slot.
    Seed: for phase noise and outages.

    The same values can be scenario keys, such as user_frequency_offset_hz; the emulator then applies them.

file_format: 1
