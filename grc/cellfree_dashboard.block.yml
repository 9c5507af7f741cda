id: cellfree_dashboard
label: Dashboard
category: '[Cell-Free]'
flags: [python, need_qt_gui]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: labels
    label: Receivers
    dtype: raw
    default: '["JAPSIC"]'
-   id: settings
    label: Controls Start At
    dtype: string
    default: '"japsic"'
-   id: directions
    label: Directions
    dtype: raw
    default: None
    hide: ${ 'part' if directions is None else 'none' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: sent
    dtype: complex
    vlen: ${ network.users }
    multiplicity: ${ cellfree.grc.sent_inputs(network, labels, directions) }
-   label: symbols
    dtype: complex
    vlen: ${ network.users }
    multiplicity: ${ len(labels) }
-   label: predicted
    dtype: float
    vlen: ${ network.users }
    multiplicity: ${ len(labels) }
-   label: selection
    dtype: byte
    vlen: ${ network.aps }
    multiplicity: ${ len(labels) }

outputs:
-   id: control
    domain: message
    optional: true
-   id: refine
    domain: message
    optional: true
-   id: network
    domain: message
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.dashboard(${network}, ${labels}, ${settings}, ${str(directions) or None})
        ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
    A live view of the link: the map with one user's selected APs, SINR per user, sum SE over time, a constellation, and each receiver's cost. With coding, it also shows goodput, BLER, each user's MCS and the decoder's passes.

    Receivers: a list of names; each adds three inputs.
    Controls Start At: the spec of the JAPSIC receiver that the controls act on.
    Directions: a list with "uplink" or "downlink" for each name. Each direction has its own input of sent data. A downlink takes its symbols and predicted SINR from the Equaliser, and its selection from the Precoder.

    Inputs: the sent data, and each receiver's symbols, predicted SINR and selection. If the link adapts its MCS or retransmits, each receiver has its own source, and so its own input of sent data.
    Outputs; controls whose output is not connected are greyed out:
    control: the rule, Mu, Theta, stages and schedule, for a JAPSIC receiver.
    refine: the rounds of refinement, for any receivers or estimators.
    network: the power and new drops, for the transmitter or the source.

file_format: 1
