id: cellfree_channel_emulator
label: Channel Emulator
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: in
    dtype: complex
    vlen: ${ network.users }

outputs:
-   label: out
    dtype: complex
    vlen: ${ network.antennas }
-   label: truth
    dtype: complex
    vlen: ${ network.antennas }
    optional: true
-   label: noisy
    dtype: complex
    vlen: ${ network.antennas }
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.channel_emulator(${network}, seed=${seed}, threads=${threads})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    The network's fading between all users and all APs: Rayleigh or Rician, new for each coherence block or with Doppler, or channels played from a file. It applies the users' powers and adds noise of variance 1.

    Input: pilots then data, one vector over the users per symbol time.
    Outputs:
    out: one vector over the antennas per symbol time.
    truth: the true channel state. Wire it to a combiner's "state" for perfect channel knowledge.
    noisy: that state plus an independent error. The network needs the key estimate_error_db.

    Seed: the same seed gives the same fading and noise.

    Threads: spreads the coherence blocks over this many cores, with identical output.

file_format: 1
