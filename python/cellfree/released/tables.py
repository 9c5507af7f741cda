# SPDX-License-Identifier: GPL-3.0-or-later
"""Released tables that today's declarations have replaced."""

from ..scenario import KEYS

PER_USER = {key: KEYS[key].values.limits for key in ("power_mw", "pilot_power_mw", "speed_m_s")}
