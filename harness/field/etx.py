"""The mean ETX of links: 1 / (the probability that a reading arrives × that its ACK does)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...nodes.mobility import Point
from ...nodes.radio import phy
from ...nodes.radio.links import Links, delivery
from ...nodes.radio.receivers import Floats

_LEAST_PROBABILITY = 1e-12


def sensor_etx(links: Links) -> Any:
    """A sparse matrix by row, for the links that work both ways."""
    from scipy.sparse import csr_array

    shape, ends = (len(links.positions),) * 2, (links.senders, links.receivers)
    frame, ack = (
        csr_array((links.table[:, 1] * np.exp(links.table[:, 2] * bits), ends), shape=shape)
        for bits in (links.reading_bits, phy.ACK_BITS)
    )
    etx = csr_array(frame.multiply(ack.T))
    etx.data[etx.data < _LEAST_PROBABILITY] = 0
    etx.eliminate_zeros()
    etx.data = 1 / etx.data
    return etx


def station_etx(links: Links, point: Point) -> Floats:
    """From every sensor to a station at `point`; infinite where there is no link."""
    etx = np.full(len(links.positions), np.inf)
    for row in links.near(point):
        distance = math.dist(point, links.positions[row, :2])
        success = delivery(links.stations.link(row, distance, up=True), links.reading_bits)
        success *= delivery(links.stations.link(row, distance, up=False), phy.ACK_BITS)
        if success > _LEAST_PROBABILITY:
            etx[row] = 1 / success
    return etx
