"""The exact longest life of a tiny field, from every tour and every forest."""

import math
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
from scipy.optimize import linprog
from surveys import random_survey


def tiny_survey(seed):
    """Six sensors, with every feature of the model drawn at random."""
    draw = np.random.default_rng(seed)
    return random_survey(
        6,
        seed=seed,
        reach=draw.uniform(35, 55),
        lossy=seed % 3 > 0,
        base=seed % 2 == 1,
        start=tuple(draw.uniform(20, 80, 2)),
        tour_limit=draw.uniform(60, 180),
        energy=draw.uniform(10, 100, 6),
        rate=draw.uniform(0.2, 3, 6) * (draw.random(6) > 0.15),
        upload_etx=draw.choice([1, 1.25]),
        idle_power=draw.choice([0, 2e-5]),
    )


def every_power(survey, *, through_start=True):
    """A row of watts for each forest that serves all sensors from a tour within the limit."""
    count, etx = len(survey), survey.etx.toarray()

    @cache
    def fits(stops):
        ends = [survey.start] * through_start
        tours = (ends + [survey.positions[s] for s in order] for order in permutations(stops))
        return any(
            sum(math.dist(a, b) for a, b in pairwise(tour + tour[:1])) <= survey.tour_limit
            for tour in tours
        )

    choices = [
        [("stop", survey.upload_etx)]
        + [("base", survey.start_etx[i])] * bool(survey.base and survey.start_etx[i] < math.inf)
        + [(int(j), etx[i, j]) for j in np.flatnonzero(etx[i])]
        for i in range(count)
    ]
    powers = (
        _power(survey, forest)
        for forest in product(*choices)
        if fits(tuple(i for i, (parent, _) in enumerate(forest) if parent == "stop"))
    )
    return np.array([power for power in powers if power is not None]).reshape(-1, count)


def longest_life(survey, powers):
    drains = (powers / survey.energy).T
    return -linprog(-np.ones(len(powers)), drains / drains.max(), np.ones(len(survey))).fun / (
        drains.max()
    )


def _power(survey, forest):
    power = [survey.idle_power] * len(forest)
    for node, rate in enumerate((survey.rate / survey.period).tolist()):
        for _ in forest:
            parent, etx = forest[node]
            power[node] += rate * etx * survey.send_cost
            if isinstance(parent, str):
                break
            power[parent] += rate * etx * survey.receive_cost
            node = parent
        else:
            return None
    return power
