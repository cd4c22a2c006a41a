"""Tours on which the sink only comes within radio range of each stop."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .edges import To
from .plan import Plan
from .schedule import in_turn
from .single_tour import tour_points
from .survey import GOOD_ETX_FACTOR, Floats, Indices, Survey
from .tour import distances, tour_length
from .trees import spanning_metres

_BISECTIONS = 12


def from_within_range(planner: Callable[[Survey], Plan], survey: Survey) -> Plan:
    """Bisect for the longest tour of a single-tour planner that fits once its corners are cut.

    The sink halts only at sensors, since the survey prices an upload to no other place.
    """
    low, best = survey.tour_limit, planner(survey)
    edges, metres = survey.ways, distances(np.vstack([survey.positions, survey.start]))
    beside = edges.send[edges.find(To.VISITING_SINK, edges.sender, edges.sender)]
    good = (edges.send <= GOOD_ETX_FACTOR * beside) & ~edges.out_of_range
    heard = edges.only(np.flatnonzero(good & (edges.to != To.SENSOR)))
    high = low + spanning_metres(survey).sum() + 2 * metres[-1].max()
    for _ in range(_BISECTIONS):
        made = planner(replace(survey, tour_limit=(limit := (low + high) / 2)))
        choices = [heard.peer[heard.sender == survey.index[stop]] for stop in made.phases[0].stops]
        halts = _round(metres, [np.array([len(survey)])] * survey.base + choices)[survey.base :]
        if (length := tour_length(tour_points(survey, halts))) > survey.tour_limit:
            high = limit
        else:
            named = tuple(survey.ids[halt] for halt in halts)
            phase = replace(made.phases[0], halts=named, length=length)
            low, best = limit, replace(made, phases=in_turn(survey, [phase]))
    return best


def _round(metres: Floats, choices: list[Indices]) -> list[int]:
    """One of each choice in turn: the middle lap of the shortest three, by dynamic programming."""
    so_far, way = [np.zeros(len(choices[0]))], list[int]()
    for before, points in pairwise(choices * 3):
        so_far.append((so_far[-1][:, None] + metres[np.ix_(before, points)]).min(axis=0))
    for points, reached in zip(choices[::-1] * 3, so_far[::-1], strict=True):
        way.insert(0, int(points[(reached + (metres[points, way[0]] if way else 0)).argmin()]))
    return way[len(choices) : -len(choices)]
