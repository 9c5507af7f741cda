id: cellfree_sigmf_sink
label: Cell-Free SigMF Sink
category: '[Cell-Free]/Testbed'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: path
    label: Path
    dtype: file_save
    default: '"recording"'
-   id: raw
    label: Samples
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Coherence blocks, Raw time samples]
-   id: datatype
    label: Data Type
    dtype: enum
    default: cf32_le
    options: [cf32_le, ci16_le]
-   id: per_ap
    label: File per AP
    dtype: bool
    default: 'False'
-   id: data_seed
    label: Data Seed
    dtype: raw
    default: None
    hide: ${ 'all' if raw == 'True' else 'none' }
-   id: full_scale
    label: Full Scale
    dtype: raw
    default: None
    hide: ${ 'none' if datatype == 'ci16_le' else 'all' }
-   id: sample_rate_hz
    label: Sample Rate (Hz)
    dtype: raw
    default: None
    hide: part
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if raw == 'True' else 'all' }
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: received
    dtype: complex
    vlen: ${ 1 if raw == 'True' else network.antennas }
    multiplicity: ${ network.antennas if raw == 'True' else 1 }
-   label: data
    dtype: complex
    vlen: ${ network.users }
    optional: true
    hide: ${ raw == 'True' }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.sigmf_sink(${network}, ${path}, "${datatype}", ${per_ap}, ${raw == 'False' and str(data_seed) or None}, ${str(full_scale) or None}, ${str(sample_rate_hz) or None}, ${overwrite}, ${raw == 'True' and str(frequency_hz) or None}, raw=${raw})

documentation: |-
    Records the received samples as SigMF, with the network and its changes, for `cellfree replay` or the SigMF Source.

    Path: without the ending. An existing recording is refused unless Overwrite is on.
    Samples: raw time samples are those of the radios, on one port for each antenna. They are stored with their rate, frequency and date. The rate and the frequency are by default the network's.
    File per AP: a SigMF collection instead of one interleaved file.
    Data Seed: the User Source's, so that a replay can measure. For data of your own, connect them instead.
    Full Scale: for ci16_le, the largest value of I or Q; None is eight times the first block's peak, or 1 for raw samples.

    Inputs: the received samples, and optionally the sent data.

file_format: 1
