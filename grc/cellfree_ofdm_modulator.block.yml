id: cellfree_ofdm_modulator
label: Cell-Free OFDM Modulator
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
-   label: symbols
    dtype: complex
    vlen: ${ network.users }

outputs:
-   label: samples
    dtype: complex
    vlen: ${ network.users }

templates:
    imports: from gnuradio import cellfree
    make: cellfree.ofdm_modulator(${network})

documentation: |-
    Makes one OFDM burst per user from each slot of coherence blocks: a preamble, then one resource block per coherence block, between two guards of silence.

    Input: pilots and data from a User Source or Pilot Inserter. A last slot that is not whole is left out and counted.
    Output: one vector over the users per time sample, at network.ofdm.sample_rate_hz. The pilots have their powers; the emulator applies the data's.

file_format: 1
