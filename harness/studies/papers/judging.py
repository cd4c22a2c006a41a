"""A paper's claims, judged by the rows of its runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ..sweeps.means import Interval
from ..sweeps.measures import OWN, Row
from ..sweeps.store import Sweep
from ..sweeps.wording import missing_text, noted
from .claims import Claim, Interpretation, Paper, Setup, deciding, mean_ratio, overall, verdict

COEFFICIENT_OF_VARIATION = "load_deviation_over_mean"


class Runs:
    """The one table of runs from which a paper's claims are judged and its figures drawn."""

    def __init__(self, paper: Paper, sweeps: Sequence[Sweep]) -> None:
        self.radio = not sweeps[0].manifest["plan"]
        needed = reversed(paper.needed([*paper.claims, *paper.plots]))
        self._names = {setup.identity: setup.name for setup in needed}
        self._measures = {
            (done.variants[number - 1]["setup"], seed): record.get("measures", {})
            for done in sweeps
            for (number, seed), record in done.records.items()
        }

    def name(self, setup: Setup) -> str:
        """What the sweep calls it."""
        return self._names[setup.identity]

    def value(self, setup: Setup, seed: int, measure: str) -> Any:
        if measure == COEFFICIENT_OF_VARIATION:
            # The mean load is the field's traffic over the stops, and traffic cancels in a ratio.
            spread = self.value(setup, seed, "load_deviation")
            return spread and spread * self.value(setup, seed, "stops")
        row = self._measures[self.name(setup), seed]
        return row.get(OWN + measure, row.get(measure))


def judge(paper: Paper, sweeps: Sequence[Sweep]) -> dict[str, Any]:
    runs = Runs(paper, sweeps)
    notes = _radio_notes(paper, sweeps[0]) if runs.radio else _flow_notes(sweeps[0].runs)
    return {
        "level": "radio" if runs.radio else "flow",
        "seeds": paper.seeds,
        "claims": [_judged(paper, c, runs) for c in paper.claims if paper.interpretations(c)],
        "notes": [*notes, *paper.notes],
    }


def _judged(paper: Paper, claim: Claim, runs: Runs) -> dict[str, Any]:
    """The figures beside the claim are its first interpretation's. The verdict covers them all."""
    tried = paper.interpretations(claim)
    interpretations = [_judged_under(paper, claim, each, runs) for each in tried]
    verdicts = [interpretation["verdict"] for interpretation in interpretations]
    return {
        "claim": claim.text,
        "source": claim.source,
        "need": {
            "above": claim.need.low,
            "below": claim.need.high if math.isfinite(claim.need.high) else None,
            "text": str(claim.need),
        },
        **interpretations[0],
        "verdict": overall(verdicts),
        "depends_on": deciding(tried, verdicts),
        "readings": interpretations,
    }


def _judged_under(
    paper: Paper, claim: Claim, interpretation: Interpretation, runs: Runs
) -> dict[str, Any]:
    measure = next((o.measure for o in interpretation.values() if o.measure), claim.measure)
    setups = [paper.setup(name, interpretation) for name in claim.setups]
    ratios = []
    for seed in range(1, paper.seeds + 1):
        values = [runs.value(setup, seed, measure) for setup in setups]
        if not isinstance(claim.under, str):
            values.insert(1, claim.under)
        if all(values):
            over, under, *other = values
            ratios.append(over / under / (other[0] / other[1] if other else 1))
    ratio = mean_ratio(ratios)
    said = verdict(ratio, claim.need)
    if claim.theorem and ratios:
        ratio = Interval(max(ratios))
        said = "holds" if max(ratios) <= claim.need.high else "fails"
    return {
        "choices": {choice: option.name for choice, option in interpretation.items()},
        "measure": measure,
        "setups": list(map(runs.name, setups)),
        "pairs": len(ratios),
        "ratio": ratio.mean,
        "low": ratio.low,
        "high": ratio.high,
        # A ratio lost to a failed run or an unreached death is not missing at random.
        "verdict": said if len(ratios) == paper.seeds else "undecided",
    }


def _flow_notes(runs: Sequence[Row]) -> list[str]:
    if not (cut_off := [run["unreachable"] for run in runs if run["unreachable"]]):
        return []
    return [
        f"{len(cut_off)} of the {len(runs)} plans leave out sensors that they cannot reach, "
        f"{max(cut_off)} at most."
    ]


def _delivery(row: Row, seeds: int) -> str:
    """A setup's mean delivery ratio, with the count of runs that the mean leaves out."""
    mean = "unknown" if row["mean"] is None else f"{row['mean']:.1%}"
    return noted(mean, ": ".join(filter(None, (row["setup"], missing_text(row, seeds)))))


def _radio_notes(paper: Paper, done: Sweep) -> list[str]:
    """A protocol that delivers less spends less, so its share belongs beside any ratio."""
    rows = [row for row in done.means if row["measure"] == "delivery_ratio"]
    shares = ", ".join(_delivery(row, paper.seeds) for row in rows)
    notes = [f"Readings delivered when the run ended: {shares}."]
    if paper.batteries != 1 or paper.traffic != 1:
        notes.append(
            f"Batteries are {paper.batteries:.3g} and traffic {paper.traffic:.3g} times the "
            "scenario's, so control traffic weighs more than it would at full scale."
        )
    for claim in paper.claims:
        every = len(claim.interpretations)
        if lacking := every - len(paper.interpretations(claim)):
            part = f" ({lacking} of its {every} interpretations)" * (lacking < every)
            notes.append(f"Not run over the radio{part}: {claim.text}.")
    return notes
