id: variable_cellfree_network
label: Cell-Free Network
category: '[Cell-Free]'
flags: [show_id, python]

parameters:
-   id: scenario
    label: Scenario
    dtype: file_open
    default: '"paper"'
-   id: seed
    label: Drop Seed
    dtype: int
    default: '0'
-   id: aps
    label: APs
    dtype: raw
    default: None
    hide: ${ 'part' if aps is None else 'none' }
-   id: users
    label: Users
    dtype: raw
    default: None
    hide: ${ 'part' if users is None else 'none' }
-   id: power_mw
    label: Power (mW)
    dtype: raw
    default: None
    hide: ${ 'part' if power_mw is None else 'none' }
-   id: modulation
    label: Modulation
    dtype: raw
    default: None
    options: [None, '"gaussian"', '"qpsk"', '"qam16"', '"qam64"', '"qam256"']  # from key modulation
    option_labels: [As in the scenario, Gaussian, QPSK, 16-QAM, 64-QAM, 256-QAM]
    hide: ${ 'part' if modulation is None else 'none' }
-   id: antennas_per_ap
    label: Antennas per AP
    dtype: raw
    default: None
    hide: ${ 'part' if antennas_per_ap is None else 'none' }
-   id: power_control
    label: Power Control
    dtype: raw
    default: None
    options: [None, '"full"', '"fractional"', '"max-min"', '"sum-se"']  # from key power_control
    option_labels: [As in the scenario, Full, Fractional, Max-min, Sum SE]
    hide: ${ 'part' if power_control is None else 'none' }
-   id: rician_k_db
    label: Rician K (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if rician_k_db is None else 'none' }
-   id: speed_m_s
    label: Speed (m/s)
    dtype: raw
    default: None
    hide: ${ 'part' if speed_m_s is None else 'none' }
-   id: waveform
    label: Waveform
    dtype: raw
    default: None
    options: [None, '"symbols"', '"ofdm"']  # from key waveform
    option_labels: [As in the scenario, Symbols, OFDM]
    hide: ${ 'part' if waveform is None else 'none' }
-   id: coding
    label: Coding
    dtype: raw
    default: None
    options: [None, '"none"', '"ldpc"']  # from key coding
    option_labels: [As in the scenario, Uncoded, LDPC]
    hide: ${ 'part' if coding is None else 'none' }
-   id: mcs
    label: MCS
    dtype: raw
    default: None
    hide: ${ 'part' if mcs is None else 'none' }
-   id: mcs_table
    label: MCS Table
    dtype: raw
    default: None
    options: [None, '"qam256"', '"qam64"', '"low_se"']  # from key mcs_table
    option_labels: [As in the scenario, Up to 256-QAM, Up to 64-QAM, Low SE]
    hide: ${ 'part' if mcs_table is None else 'none' }
-   id: target_bler
    label: Target BLER
    dtype: raw
    default: None
    hide: ${ 'part' if target_bler is None else 'none' }
-   id: retransmissions
    label: Retransmissions
    dtype: raw
    default: None
    hide: ${ 'part' if retransmissions is None else 'none' }
-   id: known_gains
    label: Gains
    dtype: raw
    default: None
    options: [None, 'True', 'False']
    option_labels: [As in the scenario, Known to receivers, Unknown]
    hide: ${ 'part' if known_gains is None else 'none' }
-   id: direction
    label: Direction
    dtype: raw
    default: None
    options: [None, '"uplink"', '"downlink"', '"both"']  # from key direction
    option_labels: [As in the scenario, Uplink, Downlink, Both]
    hide: ${ 'part' if direction is None else 'none' }
-   id: settings
    label: Other Keys
    dtype: raw
    default: '{}'
    hide: ${ 'none' if settings else 'part' }

value: ${ cellfree.grc.drop_network(scenario, seed, aps, users, power_mw, modulation, settings, antennas_per_ap, power_control, rician_k_db, speed_m_s, waveform, coding, mcs, mcs_table, target_bler, retransmissions, known_gains, direction) }

# No keyword arguments: in a callback, GRC would rewrite any that share a variable's name.
# The stock UDP, TCP and Socket PDU blocks import a module named `network`. GRC would refuse that
# ID, so the block exempts itself as embedded Python blocks do, and stands in for the module.
templates:
    imports: <% id._param.parent_block.exempt_from_id_validation = id == 'network' %>from gnuradio import cellfree
    var_make: |-
        self.${id} = ${id} = cellfree.grc.drop_network(${scenario}, ${seed}, ${str(aps) or None}, ${str(users) or None}, ${str(power_mw) or None}, ${str(modulation) or None}, ${str(settings) or None}, ${str(antennas_per_ap) or None}, ${str(power_control) or None}, ${str(rician_k_db) or None}, ${str(speed_m_s) or None}, ${str(waveform) or None}, ${str(coding) or None}, ${str(mcs) or None}, ${str(mcs_table) or None}, ${str(target_bler) or None}, ${str(retransmissions) or None}, ${str(known_gains) or None}, ${str(direction) or None})
        % if id == 'network' and id in id._param.parent_flowgraph.get_imported_names():
        cellfree.grc.lend_stock_blocks(${id})
        % endif
    callbacks:
    - self.set_${id}(cellfree.grc.drop_network(${scenario}, ${seed}, ${str(aps) or None}, ${str(users) or None}, ${str(power_mw) or None}, ${str(modulation) or None}, ${str(settings) or None}, ${str(antennas_per_ap) or None}, ${str(power_control) or None}, ${str(rician_k_db) or None}, ${str(speed_m_s) or None}, ${str(waveform) or None}, ${str(coding) or None}, ${str(mcs) or None}, ${str(mcs_table) or None}, ${str(target_bler) or None}, ${str(retransmissions) or None}, ${str(known_gains) or None}, ${str(direction) or None}))

documentation: |-
    One drop of a cell-free network. Give it the ID "network"; every other block refers to it. That ID also works beside the stock UDP, TCP and Socket PDU blocks.

    Scenario: a preset ("paper", "book", "testbed", "large", "huge", "city", "iid", "sdr", "cellular", "ngo") or a YAML file; or a .sigmf-meta or .sigmf-collection file, for the network that it was recorded with.
    Drop Seed: picks the positions, the shadowing and the pilots.
    APs to Direction: None keeps the scenario's value.
    Rician K: a number, or "distance" in quotes.
    MCS: "adaptive" in quotes, an index of the table, or a list with one index per user. It and the three fields below it need Coding = LDPC.
    Gains: with Unknown, receivers learn the gains and the noise from the samples, as they must with real radios.
    Direction: with Both, the downlink's sources, decoders and error meters take network.downlink as their Network.
    Other Keys: any scenario keys as a dict, such as {"ap_outage": 0.1, "ap_sites": "/data/aps.csv"}. A relative path counts from where the flowgraph is started; in a YAML scenario, from that file.

    Seed, power and modulation may change while running: the User Source or Pilot Inserter passes the new network downstream. Sizes, the waveform and the coding may not.

file_format: 1
