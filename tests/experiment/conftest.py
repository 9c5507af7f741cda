# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.cellfree.experiment.sweep import plots


@pytest.fixture
def without_plots(monkeypatch):
    """Drawing takes most of a small sweep's time."""
    monkeypatch.setattr(plots, "plot_sweep", lambda *_: None)
