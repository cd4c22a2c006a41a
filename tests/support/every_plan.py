"""Every single tour and routing forest of a tiny field, listed one by one."""

import math
from itertools import combinations, pairwise, permutations, product

import numpy as np


def feasible_sets(survey):
    for size in range(len(survey) + 1):
        for stops in combinations(range(len(survey)), size):
            tours = (
                [survey.start, *survey.positions[list(order)], survey.start]
                for order in permutations(stops)
            )
            if any(sum(math.dist(*leg) for leg in pairwise(t)) <= survey.tour_limit for t in tours):
                yield stops


def every_power(survey):
    """A row of watts for each way to serve all the sensors."""
    etx = survey.etx.toarray()
    ways = [
        [(parent, etx[sensor, parent]) for parent in np.flatnonzero(etx[sensor])]
        + [(None, survey.start_etx[sensor])]
        * (survey.base and math.isfinite(survey.start_etx[sensor]))
        for sensor in range(len(survey))
    ]
    rows = set()
    for stops in feasible_sets(survey):
        choices = [[(None, survey.upload_etx)] if s in stops else way for s, way in enumerate(ways)]
        rows.update(_power(survey, hops) for hops in product(*choices))
    return np.array(sorted(rows - {None}))


def _power(survey, hops):
    joules = [0.0] * len(hops)
    for sensor, rate in enumerate(survey.rate.tolist()):
        for _ in hops:
            parent, etx = hops[sensor]
            joules[sensor] += rate * etx * survey.send_cost
            if parent is None:
                break
            joules[parent] += rate * etx * survey.receive_cost
            sensor = parent
        else:
            return None
    return tuple(spent / survey.period + survey.idle_power for spent in joules)
