"""A lifetime that no plan of a given class can exceed. docs/planners/bound.md has the proof."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..parts.edges import NO_EDGE
from ..parts.link_prices import ROUNDING, LinkPrices
from ..parts.plan import Plan, lasts, unreachable
from ..parts.survey import Floats, Indices, Survey
from .plan_class import plan_class
from .sectors import Sectors

_COARSE_LEVELS, _FINE_LEVELS = 24, 72
"""Levels of reach in each direction: while searching for prices, and for the final bound."""
_STEP_SIZES = 0.15, 0.015
"""The relative change in prices at the first and the last subgradient step."""
_FEWEST_STEPS, _MOST_STEPS = 10, 100
_AVERAGED_STEPS = 5
_HEAP_WORK = 10
"""What a sensor costs one Dijkstra search, counted in arcs."""
_WORK_LIMIT = 450_000_000
"""Arcs that all steps together may visit: about three seconds of CPU time."""
_NEARLY_EMPTY = 1e-9
"""A share of the largest battery, which stands in for an empty one in a divisor."""


def bound_for(survey: Survey, plan: Plan) -> float | None:
    """Seconds that no plan of its class outlives, or None if the field is huge or there is no end.

    `plan_class` gives the class. Only sensors that the plan always serves must send. The proof
    is for one sink, so a fleet also gets None.
    """
    work_per_step = len(survey) * (int(survey.etx.nnz) + _HEAP_WORK * len(survey))
    steps = min(_MOST_STEPS, _WORK_LIMIT // max(work_per_step, 1))
    if steps < _FEWEST_STEPS or not plan.phases or len(survey.starts) > 1:
        return None
    rate = survey.rate.copy()
    rate[[survey.index[sensor] for sensor in unreachable(survey, plan.phases)]] = 0
    survey = replace(survey, rate=rate)
    if (kind := plan_class(survey, plan)) == "any motion":
        bound = _own_traffic_bound(survey) * (1 + ROUNDING)
    else:
        bound = _tour_bound(survey, steps, anchored=kind == "tours through the start")
    return bound if math.isfinite(bound) else None


def _own_traffic_bound(survey: Survey) -> float:
    """The lifetime if each sensor sent only its own readings, over its cheapest edge."""
    sending = survey.rate * survey.ways.least_send() / survey.period
    return lasts(survey.energy, survey.idle_power + sending)


def _tour_bound(survey: Survey, steps: int, *, anchored: bool) -> float:
    plain = _own_traffic_bound(survey)
    if plain <= 0 or not survey.rate.any() or np.isinf(survey.energy).all():
        return max(plain, 0.0) * (1 + ROUNDING)
    link_prices = LinkPrices(survey)
    stops = link_prices.within_reach if anchored else np.arange(len(survey))
    fine = Sectors(survey, link_prices, stops, _FINE_LEVELS, anchored=anchored)
    coarse = Sectors(survey, link_prices, stops, _COARSE_LEVELS, anchored=anchored)
    # By weak duality any prices give a valid bound, so an inexact solver can only loosen it.
    by_flow = _dual_bound(survey, coarse, _flow_prices(survey, link_prices, stops))
    by_reach = _dual_bound(survey, fine, _subgradient_ascent(survey, coarse, steps))
    return min(plain, by_flow, by_reach) * (1 + ROUNDING)


def _dual_bound(survey: Survey, sectors: Sectors, prices: Floats) -> float:
    """The Lagrangian bound: the batteries' value at `prices`, over any phase's least cost."""
    priced = prices > 0
    cost = sectors.cheapest(prices)[0] + survey.idle_power * float(prices.sum())
    return float(prices[priced] @ survey.energy[priced]) / cost if cost > 0 else math.inf


def _per_joule(survey: Survey) -> Floats:
    """The reciprocal of each battery's joules."""
    largest = survey.energy[np.isfinite(survey.energy)].max() or 1
    inverse: Floats = 1 / np.maximum(survey.energy, _NEARLY_EMPTY * largest)
    return inverse


def _flow_prices(survey: Survey, link_prices: LinkPrices, stops: Indices) -> Floats:
    """Dual prices of the maximum-lifetime flow in which all possible stops collect at once.

    Overhearing is left out, since it would make the programme dense. `_dual_bound` counts it.
    """
    count, arcs = len(survey), link_prices.hops
    exits = link_prices.exits(stops[link_prices.worth_a_visit[stops]])
    edges = link_prices.edges.only(np.append(np.arange(arcs), exits[exits != NO_EDGE]))
    senders = edges.sender
    # A column for each arc and exit, and a last one for the fastest drain, which is minimised.
    shape = (count, len(senders) + 1)
    leaving = csr_array((np.ones(len(senders)), (senders, np.arange(len(senders)))), shape=shape)
    arriving = csr_array((np.ones(arcs), (edges.peer[:arcs], np.arange(arcs))), shape=shape)
    fastest = csr_array((np.ones(count), (np.arange(count), np.full(count, len(senders)))), shape)
    # Scaled so that the solver's absolute tolerances suit any units.
    per_joule, mean_rate = _per_joule(survey), survey.rate.mean()
    relative = per_joule / per_joule.mean()
    watts = float(((edges.send + edges.receive) / edges.etx).max(initial=0)) or 1
    power = (leaving * np.append(edges.send, 0) + arriving * np.append(edges.receive, 0)) / watts
    from scipy.optimize import linprog

    result = linprog(
        np.append(np.zeros(len(senders)), 1),
        A_ub=power * relative[:, None] - fastest,
        b_ub=-survey.idle_power / (watts * mean_rate) * relative,
        A_eq=leaving - arriving,
        b_eq=survey.rate / mean_rate,
        method="highs-ipm",
    )
    if not result.success:
        return per_joule
    prices: Floats = np.maximum(-result.ineqlin.marginals, 0) * per_joule
    return prices


def _subgradient_ascent(survey: Survey, sectors: Sectors, steps: int) -> Floats:
    """Raise the prices of sensors that the cheapest routing drains fast, and lower the others."""
    per_joule = _per_joule(survey)
    weights = np.ones(len(survey))
    mean = weights / len(survey)
    for step, size in enumerate(np.geomspace(*_STEP_SIZES, steps), 1):
        drain = (sectors.power(weights * per_joule) + survey.idle_power) * per_joule
        if not (typical := weights @ drain / weights.sum()):
            break
        weights *= (1 + size * (drain / typical - 1)).clip(max=2)
        # The steps zigzag, so a moving average gives a tighter bound than the last one does.
        mean += (weights / weights.sum() - mean) * min(1, _AVERAGED_STEPS / step)
    return mean * per_joule
