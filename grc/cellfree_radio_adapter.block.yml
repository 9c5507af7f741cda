id: cellfree_radio_adapter
label: Radio Adapter
category: '[Cell-Free]/Testbed'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: aps
    label: Radio APs
    dtype: int_vector
    default: '[0]'
-   id: sample_rate_hz
    label: Sample Rate (Hz)
    dtype: real
    default: 1e6
-   id: start_time_s
    label: Start Time (s)
    dtype: raw
    default: None
-   id: noise_rms
    label: Noise RMS
    dtype: real
    default: '1.0'
-   id: emulated
    label: Emulate the Others
    dtype: bool
    default: 'False'
-   id: decimation
    label: Decimation
    dtype: real
    default: '1'
    hide: ${ 'part' if decimation == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: radio
    dtype: complex
    multiplicity: ${ len(aps) * network.antennas_per_ap }
-   label: emulated
    dtype: complex
    vlen: ${ network.antennas }
    hide: ${ not emulated }

outputs:
-   label: received
    dtype: complex
    vlen: ${ network.antennas }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.radio_adapter(${network}, ${aps}, ${sample_rate_hz}, ${str(start_time_s) or None}, ${noise_rms}, ${emulated}, ${decimation})

documentation: |-
    From radios' scalar ports to coherence blocks, aligned by rx_time, and again after each overflow. An AP that lacks a sample of a block is left out of it.

    Radio APs: the APs that are radios, in the order of the ports.
    Sample Rate: at this block's inputs.
    Decimation: the factor of a stock decimator in front, which passes rx_rate on unchanged.
    Start Time: when block 0 begins, on the radios' clock; None is their earliest first sample.
    Noise RMS: the radios' noise amplitude, which is scaled to 1.
    Emulate the Others: takes all other APs from a Channel Emulator.

    Inputs: one per radio antenna, such as a UHD or Soapy source's; then the emulated samples.
    Output: a vector over all antennas.

file_format: 1
