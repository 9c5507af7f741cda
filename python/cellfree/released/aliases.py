# SPDX-License-Identifier: GPL-3.0-or-later
"""Where each released module is now. All paths start below `gnuradio.cellfree`."""


class Alias:
    """A released module's `home` today, which may be its own path, and the names that left it.

    A name that left is given as `name="module"`, or as `name="module:new_name"`. One that no
    longer has a counterpart points to an adapter in this package.
    """

    def __init__(self, home: str, /, **moved: str) -> None:
        self.home, self.moved = home, moved


ALIASES = {
    "analysis": Alias("link.analysis"),
    "arrays": Alias("link.arrays"),
    "blocks": Alias("flowgraph.blocks"),
    "bursts": Alias("link.bursts"),
    "cellfree_python": Alias(
        "cellfree_python",
        ReceiverKernel="released.kernels",
        TrackerKernel="released.kernels",
        estimator_names="released.kernels",
        max_refine="released.kernels",
        measure="released.kernels",
    ),
    "checks": Alias("model.checks"),
    "custom": Alias("link.custom", load_plugin="model.plugins"),
    "distributed": Alias("link.distributed"),
    "experiment.link": Alias("flowgraph.link"),
    "experiment.report": Alias("link.report"),
    "experiment.sweep.engine": Alias(
        "experiment.sweep.engine", DEFAULT_BLOCKS="experiment.sweep.plan"
    ),
    "experiment.sweep.result": Alias(
        "experiment.sweep.result", QUANTILES="experiment.sweep.series"
    ),
    "files": Alias("model.files"),
    "gui.view": Alias("gui.view", DRAWING_SHARE="gui.frame", FRAME_MS="gui.frame"),
    "hier": Alias("flowgraph.hier"),
    "literals": Alias("model.literals"),
    "meter": Alias("link.meter"),
    "modulation": Alias("model.modulation"),
    "network": Alias("model.network"),
    "ofdm": Alias("model.ofdm"),
    "palette": Alias("model.palette"),
    "power": Alias("link.power"),
    "radios": Alias("model.radios", impairments="flowgraph.impairments"),
    "receivers": Alias("link.receivers"),
    "scenario.array_files": Alias(
        "scenario.files.arrays", arrange="released.readers", read_array="released.readers"
    ),
    "scenario.keys": Alias(
        "scenario.keys", PER_USER="released.tables", file_path="scenario.values"
    ),
    "scenario.own_data": Alias(
        "scenario.own_data",
        FARTHEST_PLAUSIBLE_M="scenario.files.placing",
        LEAST_PLAUSIBLE_SNR_DB="scenario.files.links",
        MAX_SITE_BYTES="scenario.files.sheets:MAX_TABLE_BYTES",
    ),
    "scenario.recipe": Alias(
        "scenario.recipe",
        PerRadio="scenario.keys",
        checked_setting="scenario.keys:checked_value",
        require_key="scenario.keys",
    ),
    "scenario.site_table": Alias(
        "scenario.files.site_columns",
        Row="scenario.files.sheets",
        TOTALS="scenario.files.sheets",
        Table="released.readers",
        read_table="released.readers",
    ),
    "scenario.sites": Alias(
        "scenario.files.globe",
        FARTHEST_M="scenario.files.site_values",
        Sites="scenario.files.sites",
        read_sites="released.readers",
    ),
    "scenario.text": Alias("scenario.files.text"),
    "scenario.waveform": Alias(
        "scenario.waveform",
        FORMAT_KEYS="scenario.keys",
        OFDM_KEYS="scenario.keys",
        blocks_per_slot="scenario.settings",
        ofdm_format="scenario.settings",
    ),
    "testbed.recording": Alias(
        "testbed.recording",
        COMPLEX_TYPES="testbed.stream",
        Player="testbed.players",
        StreamPlayer="testbed.players",
        open_recording="testbed.opening",
    ),
}
