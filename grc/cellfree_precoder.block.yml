id: cellfree_precoder
label: Precoder
category: '[Cell-Free]'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: receiver
    label: Receiver
    dtype: string
    default: '"pmmse"'
    options: ['"mf"', '"uc"', '"mmse"', '"mmse-sic"', '"f-ic"', '"pmmse"', '"przf"', '"lmmse"', '"lpmmse"', '"lmr"', '"japsic"', '"mr"', '"zf"', '"smallcell"']  # from receivers
    option_labels: [MF, UC, MMSE, MMSE-SIC, F-IC (a bound), P-MMSE, P-RZF, L-MMSE, LP-MMSE, Local MR, JAPSIC, MR, ZF, Small cells]
-   id: plugin
    label: Plugin File
    dtype: file_open
    default: '""'
    hide: ${ 'none' if plugin else 'part' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: received
    dtype: complex
    vlen: ${ network.antennas }
-   label: data
    dtype: complex
    vlen: ${ network.users }
-   label: state
    dtype: complex
    vlen: ${ network.antennas }
    optional: true
-   id: control
    domain: message
    optional: true

outputs:
-   label: samples
    dtype: complex
    vlen: ${ network.antennas }
-   label: weights
    dtype: complex
    vlen: ${ network.antennas }
    optional: true
-   label: power
    dtype: float
    vlen: ${ network.aps }
    optional: true
-   label: selection
    dtype: byte
    vlen: ${ network.aps }
    optional: true

templates:
    imports: from gnuradio import cellfree
    make: |-
        cellfree.precoder(${network}, ${receiver}, ${plugin}, ${threads})
        <% from gnuradio.cellfree.grc.companion import gap_code %>${gap_code(id)}

documentation: |-
    Sends the users' data from all APs, with the weights that a linear receiver makes of the uplink pilots.

    Receiver: a spec such as "pmmse", "lpmmse" or "japsic:mu=20". MMSE-SIC and F-IC are not linear, and make no precoder.
    Plugin File: a Python file that registers receivers of your own.
    The network's keys ap_power_mw, ap_power_limit and ap_power_rule set the powers.

    Inputs:
    received: the uplink's samples, from the Channel Emulator. Only the pilots are read.
    data: the output "data" of a source whose Network is network.downlink.
    state: a channel state to use in place of the estimate.
    control: changes to the receiver's keys, from the Dashboard.
    Outputs; any but the first may stay unconnected:
    samples: any downlink pilots and then the data, one vector over the antennas per symbol time.
    weights: one vector over the antennas for each user, once per coherence block.
    power: each AP's power in mW, once per coherence block.
    selection: per user, one byte for each AP, 1 where it is selected.

    Threads: spreads the coherence blocks over this many cores, with identical output.

file_format: 1
