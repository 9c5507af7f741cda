id: cellfree_japsic_combiner
label: JAPSIC Combiner
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: rule
    label: Select APs By
    dtype: string
    default: '"mu"'
    options: ['"mu"', '"theta"', '"cluster"', '"adapt_mu"', '"adapt_theta"']
    option_labels: [Number (Mu), Threshold (Theta), Clusters, Adaptive Mu, Adaptive Theta]
-   id: target_db
    label: Target SINR (dB)
    dtype: raw
    default: None
    hide: ${ 'none' if str(rule).startswith('adapt') else 'all' }
-   id: mu
    label: Mu (APs)
    dtype: raw
    default: None
    hide: ${ 'none' if rule == 'mu' else 'all' }
-   id: theta
    label: Theta (1/mW)
    dtype: real
    default: 1e-4
    hide: ${ 'none' if rule == 'theta' else 'all' }
-   id: stages
    label: Stages (L)
    dtype: int
    default: '10'  # from option stages
    hide: ${ 'all' if str(rule).startswith('adapt') else 'none' }
-   id: schedule
    label: Schedule
    dtype: string
    default: '"serial"'  # from option schedule
    options: ['"serial"', '"parallel"']  # from option schedule
    option_labels: [Serial (converges), Parallel (as published)]
-   id: decisions
    label: Decisions
    dtype: string
    default: '"linear"'  # from option decisions
    options: ['"linear"', '"soft"']  # from option decisions
    option_labels: [Linear, Soft]
    hide: ${ 'part' if decisions == 'linear' else 'none' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: samples
    dtype: complex
    vlen: ${ network.antennas }
-   label: state
    dtype: complex
    vlen: ${ network.antennas }
-   id: control
    domain: message
    optional: true

outputs:
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
-   label: predicted
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: ideal
    dtype: float
    vlen: ${ network.users }
    optional: true
-   label: selection
    dtype: byte
    vlen: ${ network.aps }
    optional: true
-   label: variance
    dtype: float
    vlen: ${ network.users }
    optional: true
-   id: choice
    domain: message
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.japsic_combiner(${network}, threads=${threads},
            **cellfree.grc.japsic_options(${rule}, ${'cellfree.grc.default_mu(%s)' % network if mu() is None else mu}, ${theta}, ${stages}, ${schedule}, ${str(target_db) or None}, ${decisions}))
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}
    callbacks:
    - configure(**cellfree.grc.japsic_options(${rule}, ${'cellfree.grc.default_mu(%s)' % network if mu() is None else mu}, ${theta}, ${stages}, ${schedule}, ${str(target_db) or None}, ${decisions}))

documentation: |-
    Joint AP selection and interference cancellation. Every setting may change while running, also by a dict such as {"mu": 10, "stages": 4} on the control port.

    Mu: each user's strongest APs. None is 50, or all APs of a smaller network.
    Theta: the APs whose estimated gain over noise, per mW and linear, reaches this; at least the strongest.
    Clusters: fixed by the gains. An AP serves the users whose strongest AP it is, and the strongest on each pilot.
    Adaptive: it picks the cheapest Mu or Theta, and stages, whose predicted SINR reaches the target; with None, 98.5 % of the highest sum SE. The choice port reports each search.
    Stages: cancellation passes after the first.
    Decisions: soft adds sweeps that cancel posterior means. It needs a constellation and the serial schedule.
    Schedule: serial always converges. Parallel is the published algorithm, and diverges under load.

    Inputs: samples and state, from the Channel Estimator.
    Outputs; any but the first may stay unconnected:
    symbols: one vector over the users per data symbol, with unit gain.
    predicted, ideal: linear SINR per user, once per coherence block. Ideal assumes that all interference is gone; no receiver delivers it.
    selection: per user, one byte for each AP, 1 where it is used.
    variance: the predicted error variance of each symbol.

    Threads: spreads the coherence blocks over this many cores, with identical output.

file_format: 1
