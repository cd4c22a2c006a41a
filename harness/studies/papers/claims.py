"""A paper's claim as a range for a ratio, and the one rule by which every claim is judged."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..sweeps.means import Interval, interval

TOLERANCE = 0.2
"""The share by which a ratio may miss a paper's figure."""
STORED_RULE = (
    "Each figure is a ratio taken seed by seed: its geometric mean, with a 95% Student-t interval. "
    "A claim holds if the whole interval meets its need, fails if none of it does, and is "
    f'otherwise undecided. A stated gain needs {1 - TOLERANCE:.0%} of that gain; "close" is '
    f"within {TOLERANCE:.0%}. Where the paper leaves a choice open, each reading is judged "
    "so. The claim then holds or fails only if it does under all of them, and depends if it fails "
    "under some."
)
"""The released JSON says "reading" for an interpretation, and "fails" for "not reproduced"."""
RULE = (
    STORED_RULE.replace("reading", "interpretation")
    .replace("fails", "is not reproduced")
    .replace("if it does under", "if that is so under")
)


@dataclass(frozen=True)
class Need:
    """The ratio must lie strictly between these."""

    low: float = 0.0
    high: float = math.inf

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"> {self.low:.3g}"
        return f"{self.low:.3g} to {self.high:.3g}" if self.low else f"< {self.high:.3g}"


MORE = Need(low=1.0)
LITTLE_MORE = Need(high=1 + TOLERANCE)
LITTLE_LESS = Need(low=1 - TOLERANCE)
CLOSE = Need(1 - TOLERANCE, 1 + TOLERANCE)


def within(share: float) -> Need:
    """The need to come within `share` of a figure that the paper states."""
    return Need(1 - share, 1 + share)


def times(stated: float) -> Need:
    """The need for a gain of `stated` times, less the tolerance."""
    return Need(low=1 + (stated - 1) * (1 - TOLERANCE))


@dataclass(frozen=True)
class Option:
    """One way to settle what a paper leaves open. With only a name, it changes nothing."""

    name: str
    keys: Mapping[str, Any] = field(default_factory=dict)
    """Further overrides of the scenario, or `departures` from it. None takes one away."""
    factors: Mapping[str, float] = field(default_factory=dict)
    """Multipliers for keys that the setup gives."""
    where: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    """It changes only the setups that give each of these keys one of these values."""
    measure: str | None = None
    """A measure to compare in place of the claim's."""


@dataclass(frozen=True)
class Choice:
    """Something that a paper leaves open. The option that we would take comes first."""

    name: str
    options: tuple[Option, ...]


Interpretation = dict[str, Option]
"""An option for each of a claim's choices."""


@dataclass(frozen=True)
class Setup:
    """One side of a comparison, under one interpretation."""

    name: str
    keys: Mapping[str, Any]

    @property
    def identity(self) -> str:
        """Setups with the same keys share their runs, whatever they are called."""
        return repr(sorted(self.keys.items()))


@dataclass(frozen=True)
class Claim:
    source: str
    """Where the paper makes it."""
    text: str
    measure: str
    over: str
    under: str | float
    """The setups whose measures make the ratio. A number is the paper's own figure."""
    need: Need
    relative_to: tuple[str, str] | None = None
    """For a claim that one gap is wider than another: the ratio by which to divide."""
    choices: tuple[Choice, ...] = ()
    quick: bool = False
    """Whether the quick mode has it."""
    theorem: bool = False
    """Whether it is said of every field, so that the worst seed decides and not the mean."""

    @property
    def setups(self) -> tuple[str, ...]:
        named = self.over, self.under, *(self.relative_to or ())
        return tuple(name for name in named if isinstance(name, str))

    @property
    def interpretations(self) -> list[Interpretation]:
        names = [choice.name for choice in self.choices]
        crossed = itertools.product(*(choice.options for choice in self.choices))
        return [dict(zip(names, options, strict=True)) for options in crossed]


@dataclass(frozen=True)
class Plot:
    """A figure of the paper: a curve of the measure for each setup, over the values of a key."""

    number: str
    measure: str
    curves: Sequence[str]
    key: str = ""
    """Without one, the measure is itself a curve, or else is the plan, which is drawn as a map."""
    values: Sequence[float] = ()
    axis: str = ""
    """The key's title, if it is not the usual one."""
    where: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    """As an option's. The other curves are level."""
    under: str | None = None
    """The setup by which each curve is divided, seed by seed."""

    @property
    def setups(self) -> list[str]:
        return [*self.curves, *filter(None, [self.under])]

    @property
    def interpretations(self) -> list[Interpretation]:
        """One for each value of the key."""
        points = (
            Option(f"{self.key} = {v:g}", {self.key: v}, where=self.where) for v in self.values
        )
        return [{self.key: point} for point in points] or [{}]


@dataclass(frozen=True)
class Paper:
    scenario: str
    setups: Mapping[str, Mapping[str, Any]]
    """Overrides of the scenario, by name. A setup is one name, or several joined by commas."""
    claims: Sequence[Claim]
    plots: Sequence[Plot] = ()
    seeds: int = 10
    """At flow level: enough to settle most of its claims."""
    plot_seeds: int = 10
    keys: Mapping[str, Any] = field(default_factory=dict)
    """What holds in the setups that do not say otherwise."""
    batteries: float = 1.0
    traffic: float = 1.0
    """Over the radio, to save time, batteries and traffic are these shares of the scenario's."""
    emulated: bool = False
    """Whether its protocols have no plan form, so that it always runs over the radio."""
    notes: tuple[str, ...] = ()
    left_out: frozenset[str] = frozenset()
    """The names of the setups that cannot be run in this mode."""

    def setup(self, name: str, interpretation: Interpretation) -> Setup:
        keys = dict(self.keys)
        for part in name.split(", "):
            keys |= self.setups[part]
        for option in interpretation.values():
            applies = all(keys.get(key) in values for key, values in option.where.items())
            if applies and (option.keys or option.factors):
                name = f"{name}; {option.name}"
                keys |= option.keys
                keys |= {key: keys[key] * by for key, by in option.factors.items()}
        return Setup(name, {key: value for key, value in keys.items() if value is not None})

    def interpretations(self, use: Claim | Plot) -> list[Interpretation]:
        """Those that can be run."""
        return [
            interpretation
            for interpretation in use.interpretations
            if self.left_out.isdisjoint(self.setup(s, interpretation).name for s in use.setups)
        ]

    def needed(self, uses: Sequence[Claim | Plot]) -> list[Setup]:
        """Every setup of every interpretation, some of them more than once."""
        return [
            self.setup(name, interpretation)
            for use in uses
            for interpretation in self.interpretations(use)
            for name in use.setups
        ]


def mean_ratio(ratios: Sequence[float]) -> Interval:
    """Logarithms make a ratio and its inverse give the same verdict."""
    logs = interval([math.log(ratio) for ratio in ratios])
    return Interval(*(None if bound is None else math.exp(bound) for bound in logs))


def verdict(ratio: Interval, need: Need) -> str:
    if ratio.low is None or ratio.high is None:
        return "undecided"
    if need.low < ratio.low and ratio.high < need.high:
        return "holds"
    return "fails" if ratio.high <= need.low or ratio.low >= need.high else "undecided"


def overall(verdicts: Sequence[str]) -> str:
    """A claim's verdict, from those of its interpretations."""
    if len(set(verdicts)) == 1:
        return verdicts[0]
    return "depends" if "fails" in verdicts else "undecided"


def deciding(interpretations: Sequence[Interpretation], verdicts: Sequence[str]) -> list[str]:
    """The choices that, changed alone, can turn a failure into another verdict."""
    found = set()
    for (one, its), (other, theirs) in itertools.combinations(
        zip(interpretations, verdicts, strict=True), 2
    ):
        changed = [choice for choice in one if one[choice] != other[choice]]
        if len(changed) == 1 and (its == "fails") != (theirs == "fails"):
            found.add(changed[0])
    return [choice for choice in interpretations[0] if choice in found]
