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
- "${ seed >= 0  # Seed must be 0 or more }"
- "${ network.ofdm is not None or timing_offset_s is None  # A Timing Offset needs a network whose Waveform is OFDM }"

- "${ cellfree.grc.is_impairment('frequency_offset_hz', frequency_offset_hz)  # Frequency Offset (Hz) must be a number from -1e+09 to 1e+09, or one per radio in [brackets], or None }"  # from impairment frequency_offset_hz
- "${ cellfree.grc.is_impairment('phase_offset_deg', phase_offset_deg)  # Phase Offset (degrees) must be a number from -1e+06 to 1e+06, or one per radio in [brackets], or None }"  # from impairment phase_offset_deg
- "${ cellfree.grc.is_impairment('timing_offset_s', timing_offset_s)  # Timing Offset (s) must be a number from -1000 to 1000, or one per radio in [brackets], or None }"  # from impairment timing_offset_s
- "${ cellfree.grc.is_impairment('phase_noise_hz', phase_noise_hz)  # Phase Noise Linewidth (Hz) must be a number from 0 to 1e+09, or one per radio in [brackets], or None }"  # from impairment phase_noise_hz
- "${ cellfree.grc.is_impairment('clipping_db', clipping_db)  # Clipping (dB over RMS) must be a number of at least -40, or one per radio in [brackets], or None }"  # from impairment clipping_db
- "${ cellfree.grc.is_impairment('outage', outage)  # Outage Probability must be a number from 0 to 1, or one per radio in [brackets], or None }"  # from impairment outage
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
