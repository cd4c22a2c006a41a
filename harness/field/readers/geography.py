"""Latitude and longitude as metres, and back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
MAX_REACH = 1_000_000.0
"""Metres from the centre. At that reach the plane shortens distances by up to 1.2%."""


class Plane(NamedTuple):
    axes: NDArray[np.float64]
    """East, north and up, in the Earth's coordinates."""
    corner: NDArray[np.float64]
    """The point (0, 0), along the first two."""

    def degrees(self, point: tuple[float, float]) -> list[float]:
        """The latitude and longitude that `project` drops onto this point."""
        squash = np.array([1, 1, 1 - _ECCENTRICITY_SQUARED])
        foot, up = (self.corner + point) @ self.axes[:2], self.axes[2]
        # The vertical meets the ellipsoid twice, and the larger root is on this side of the Earth.
        a, b, c = up / squash @ up, up / squash @ foot, foot / squash @ foot - EQUATORIAL_RADIUS**2
        x, y, z = (foot + up * (np.sqrt(b * b - a * c) - b) / a) / squash
        return [float(np.degrees(np.arctan2(*sides))) for sides in ((z, np.hypot(x, y)), (y, x))]


def project(
    latitude: NDArray[np.float64], longitude: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64], Plane]:
    """Metres east and north of the south-west corner, each point's reach, and the plane.

    Points on the WGS 84 ellipsoid are dropped onto the plane that touches it at their centre,
    which also works across the date line and at the poles.
    """
    phi, lam = np.radians(latitude), np.radians(longitude)
    normals = np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    radius = EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(phi) ** 2)
    points = normals * radius[:, None] * [1, 1, 1 - _ECCENTRICITY_SQUARED]
    # The median keeps the centre among the nodes when one of them is at (0, 0) by mistake.
    up = np.median(normals, axis=0)
    phi, lam = np.arctan2(up[2], np.hypot(up[0], up[1])), np.arctan2(up[1], up[0])
    east = [-np.sin(lam), np.cos(lam), 0]
    north = [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)]
    flat = points @ np.array([east, north]).T
    reach = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    plane = Plane(np.array([east, north, np.cross(east, north)]), flat.min(axis=0))
    # Micrometres, so that the last bits of the platform's sine do not reach a run.
    return np.round(flat - plane.corner, 6), reach, plane
