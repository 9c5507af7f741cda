id: cellfree_python_combiner
label: Python Combiner
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: weights
    label: Weights
    dtype: raw
    default: 'lambda g, z: g.conj().T'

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

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.python_combiner(${network}, ${weights})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    A combiner whose weights come from your NumPy function, once per coherence block.

    Weights: a function from the estimates g [antenna, user] and the covariance z [antenna, antenna] to w [user, antenna]. Write a lambda, or name a function in a Python Module block.

    Inputs: samples and state, from the Channel Estimator.
    Outputs; any but the first may stay unconnected:
    symbols: one vector over the users per data symbol, with unit gain.
    predicted, ideal: linear SINR per user, once per coherence block. Ideal assumes that all interference is gone; no receiver delivers it.
    selection: per user, one byte for each AP, 1 where it is used.
    variance: the predicted error variance of each symbol.

file_format: 1
