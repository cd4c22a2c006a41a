"""What a central planner is told about a field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from msgpack import packb

from ...nodes.messages import READING_TAG
from ...nodes.radio.costs import hop_energy, upload_energy
from ...nodes.radio.links import USABLE_ETX
from ...sink import Survey
from ...sink.planners.parts.deadline import longest_tour
from .deadline import timely_tour
from .etx import sensor_etx, station_etx
from .field import Field
from .link_costs import LinkCosts


def survey_of(field: Field, max_etx: float = USABLE_ETX) -> Survey:
    scenario = field.scenario
    etx = sensor_etx(field.links)
    both_ways = (etx > 0).multiply(etx.T > 0)
    etx = etx.maximum(etx.T).multiply(both_ways).tocsr()
    etx.data[etx.data > max_etx * (1 + 1e-9)] = 0
    etx.eliminate_zeros()
    etx.sort_indices()
    start_etx = station_etx(field.links, field.start)
    start_etx[start_etx > max_etx * (1 + 1e-9)] = np.inf
    # A frame grows to hold a reading's own fields, here those of a sensor's thousandth.
    size = max(scenario.traffic.size, len(packb((READING_TAG, max(field.ids), 1000, 1))))
    send_cost, receive_cost = hop_energy(field.hardware, size)
    upload_cost = upload_energy(field.hardware, size)
    timely = timely_tour(field)
    plain = Survey(
        ids=tuple(field.ids),
        positions=field.positions[:, :2].copy(),
        energy=field.energy.copy(),
        rate=field.rate.copy(),
        etx=etx,
        start=field.start,
        start_etx=start_etx,
        tour_limit=longest_tour(field.tour_limit, timely, changing=False),
        send_cost=send_cost,
        receive_cost=receive_cost,
        period=scenario.traffic.period,
        speed=scenario.sink.speed,
        base=scenario.sink.base,
        upload_etx=1 / max(1 - scenario.radio.loss, 1e-6) ** 2,
        idle_power=field.idle_power,
        seed=scenario.seed,
        upload_cost=None if upload_cost == send_cost else upload_cost,
        buffer=scenario.traffic.buffer,
        timely_tour=timely,
        starts=field.starts if len(field.starts) > 1 else (),
    )
    return replace(plain, link_costs=LinkCosts(field, plain, size))
