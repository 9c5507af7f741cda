id: cellfree_user_transmitter
label: User Transmitter
category: '[Cell-Free]/On the Air'
flags: [python]

parameters:
-   id: network
    label: Network
    dtype: raw
    default: network
    hide: part
-   id: user
    label: User
    dtype: int
    default: '0'
-   id: beacon
    label: Follow Beacon
    dtype: bool
    default: 'True'
    hide: ${ 'part' if beacon else 'none' }
-   id: latency_samples
    label: Latency (samples)
    dtype: raw
    default: '0'
    hide: ${ 'none' if beacon else 'all' }
-   id: backoff_db
    label: Back-off (dB)
    dtype: real
    default: '12'
    hide: part
-   id: bursts
    label: Timed Bursts
    dtype: bool
    default: 'False'
    hide: ${ 'none' if bursts else 'part' }
-   id: start_time_s
    label: Start Time (s)
    dtype: raw
    default: None
    hide: ${ 'all' if beacon else 'none' }
-   id: queue_bytes
    label: Queue (bytes)
    dtype: int
    default: '17825792'
    hide: part
-   id: when_full
    label: When Full
    dtype: enum
    default: wait
    options: [wait, drop]
    option_labels: [Wait, Drop]
    hide: part

asserts:
- "${ isinstance(network, cellfree.Network)  # Network must be the ID of a Cell-Free Network block }"
- ${ cellfree.grc.library_accepts() }

inputs:
-   label: heard
    dtype: complex
    hide: ${ not beacon }
-   id: in
    domain: message
    optional: true

outputs:
-   label: out
    dtype: complex

templates:
    imports: from gnuradio import cellfree
    make: cellfree.user_transmitter(${network}, ${user}, ${beacon}, ${latency_samples} if ${beacon} else 0, ${backoff_db}, ${bursts}, None if ${beacon} else ${str(start_time_s) or None}, ${queue_bytes}, "${when_full}")

documentation: |-
    One user's packets as scalar samples for a radio, with a peak of at most 1. A packet is a PDU of 1 to 65,535 bytes. The network needs a beacon, as the preset "sdr" has.

    Follow Beacon: it takes its radio's received samples, and puts out one for each. It is silent, and keeps its packets, until it has locked. Users that share a clock and start together can do without.
    Latency: output n must go on the air when input n + latency is heard. With "auto" in quotes it measures that from its own leakage. A USRP keeps to any value that leaves the host enough time, such as 50000.
    Back-off: how far the RMS of its bursts is below 1.
    Timed Bursts: leaves out the silence, and tags each burst with tx_sob, tx_time and tx_eob. Only for a USRP.
    Start Time: the radio's time at which slot 0 begins, or None.
    Queue and When Full: as for the Packet Transmitter.

file_format: 1
