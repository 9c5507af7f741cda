# SPDX-License-Identifier: GPL-3.0-or-later
"""From longitude and latitude to metres."""

import math

import numpy as np

from ..geometry import Floats

EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
ECCENTRICITY_SQUARED = 6.69437999014e-3


def from_centre_m(degrees: Floats) -> Floats:
    """[site, 3]: from the centre of the earth."""
    longitude, latitude = np.radians(degrees).T
    radius = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring, up = radius * np.cos(latitude), radius * (1 - ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), up])


def project(degrees: Floats, around: Floats) -> Floats:
    """Longitude and latitude to metres east and north of the middle of `around`."""
    origin = from_centre_m(around).mean(axis=0)
    normal = origin / [1, 1, 1 - ECCENTRICITY_SQUARED]
    longitude = math.atan2(normal[1], normal[0])
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    north = np.cross(normal / np.linalg.norm(normal), east)
    return np.asarray((from_centre_m(degrees) - origin) @ np.column_stack([east, north]))
