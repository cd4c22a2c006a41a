import json
import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from surveys import survey_of

from motefield.harness import load_scenario, plan, survey
from motefield.harness.cli.reproduce import _figure, _rows
from motefield.harness.scenario.protocol_choice import choose_protocol
from motefield.harness.storage.tables import csv_rows
from motefield.harness.studies.papers.catalogue import PAPERS
from motefield.harness.studies.papers.claims import (
    CLOSE,
    MORE,
    Choice,
    Claim,
    Need,
    Option,
    Paper,
    Plot,
    mean_ratio,
    times,
    verdict,
)
from motefield.harness.studies.papers.departures import (
    CONNECTED,
    approximation_bound,
    connected,
    least_path_length,
    multi_rp_at_any_range,
    work_out,
)
from motefield.harness.studies.papers.judging import COEFFICIENT_OF_VARIATION, judge
from motefield.harness.studies.papers.reproduction import (
    chosen_papers,
    designs_of,
    narrowed,
    scenario_of,
)
from motefield.harness.studies.sweeps.means import Interval
from motefield.harness.studies.sweeps.store import Sweep, manifest_of
from motefield.sink.planners.multi_rp.planner import multi_rp
from motefield.sink.planners.sojourn.planner import _Stays


@pytest.mark.parametrize(
    ("low", "high", "need", "expected"),
    [
        (1.01, 9, MORE, "holds"),
        (0.99, 9, MORE, "undecided"),
        (1, 1, MORE, "fails"),
        (2.61, 2.7, times(3), "holds"),
        (2.0, 2.59, times(3), "fails"),
        (0.9, 1.1, CLOSE, "holds"),
        (0.5, 2, CLOSE, "undecided"),
        (1.3, 2, CLOSE, "fails"),
        (None, None, MORE, "undecided"),
    ],
)
def test_the_whole_interval_decides(low, high, need, expected):
    assert verdict(Interval(None, low, high), need) == expected


def test_a_ratio_and_its_inverse_agree():
    mean, low, high = mean_ratio([2, 8, 4])
    assert mean == pytest.approx(4)
    assert mean_ratio([1 / 2, 1 / 8, 1 / 4]) == pytest.approx((1 / 4, 1 / high, 1 / low))


def judged(lifetimes, need=MORE, **options):
    claim = Claim("", "", "lifetime", "a", "b", need, **options)
    paper = Paper("demo", {name: {"field.count": ord(name)} for name in "abcd"}, [claim], seeds=3)
    design = designs_of(paper, False)[""]
    records = {
        (number, seed): {
            "status": "complete",
            "error": None,
            "measures": value if isinstance(value, dict) else {"lifetime": value},
        }
        for number, variant in enumerate(design.variants, 1)
        for seed, value in enumerate(lifetimes[variant.values["setup"]], 1)
    }
    return judge(paper, [Sweep(manifest_of(design), records)])["claims"][0]


def choice(name, other, key="sink.speed"):
    """It changes the setup `a` alone."""
    changed = Option(other, {key: 2}, where={"field.count": (ord("a"),)})
    return Choice(name, (Option("as given"), changed))


LESS, UNCLEAR, GREATER = [1, 1, 1], [1, 2, 4], [4, 4, 4]


@pytest.mark.parametrize(
    ("first", "second", "expected", "named"),
    [
        (LESS, LESS, "fails", []),
        (LESS, GREATER, "depends", ["speed"]),
        (GREATER, LESS, "depends", ["speed"]),
        (LESS, UNCLEAR, "depends", ["speed"]),
        (GREATER, UNCLEAR, "undecided", []),
        (GREATER, GREATER, "holds", []),
    ],
)
def test_a_claim_fails_only_under_every_interpretation(first, second, expected, named):
    lifetimes = {"a": first, "a; fast": second, "b": [2] * 3}
    claim = judged(lifetimes, choices=(choice("speed", "fast"),))
    assert (claim["verdict"], claim["depends_on"]) == (expected, named)
    assert claim["ratio"] == pytest.approx(stats.gmean(first) / 2)


def test_only_the_choice_that_turns_the_verdict_is_named():
    lifetimes = {"a": LESS, "a; x": LESS, "a; y": GREATER, "a; x; y": GREATER, "b": [2] * 3}
    claim = judged(lifetimes, choices=(choice("idle", "x"), choice("decisive", "y", "sink.height")))
    assert claim["depends_on"] == ["decisive"]
    assert claim["readings"][1]["choices"] == {"idle": "as given", "decisive": "y"}


def test_spread_over_the_mean_is_the_ratio_of_the_coefficients_of_variation():
    loads = {"a": [1, 2, 3, 6], "b": [3, 9]}
    rows = {n: [{"load_deviation": np.std(v), "stops": len(v)}] * 3 for n, v in loads.items()}
    spread = Choice("spread", (Option("relative", measure=COEFFICIENT_OF_VARIATION),))
    expected = stats.variation(loads["a"]) / stats.variation(loads["b"])
    assert judged(rows, choices=(spread,))["ratio"] == pytest.approx(expected)


def test_pairing_finds_a_small_gain_among_unlike_fields():
    assert judged({"a": [11, 1110, 109], "b": [10, 1000, 100]})["verdict"] == "holds"


def test_a_seed_without_a_ratio_leaves_the_claim_undecided():
    claim = judged({"a": [20, 200, None], "b": [10, 100, 50]})
    assert (claim["pairs"], claim["verdict"]) == (2, "undecided")


def test_one_gap_can_be_set_against_another():
    lifetimes = {"a": [6] * 3, "b": [2] * 3, "c": [4] * 3, "d": [1] * 3}
    claim = judged(lifetimes, relative_to=("c", "d"))
    assert (claim["ratio"], claim["verdict"]) == (pytest.approx(0.75), "fails")


@pytest.mark.parametrize("name", PAPERS)
def test_every_claim_and_figure_has_valid_setups_and_every_mode_has_claims(name):
    paper = PAPERS[name]
    assert chosen_papers(paper.scenario) == [name]
    needed = {setup.identity: setup for setup in paper.needed([*paper.claims, *paper.plots])}
    for setup in needed.values():
        choose_protocol(scenario_of(paper, setup))
    quick = narrowed(paper, quick=True, radio=True)
    assert any(map(quick.interpretations, quick.claims))


def test_the_radio_leaves_out_only_bounds_counts_of_sets_and_a_rival_that_scaling_would_kill():
    papers = [narrowed(paper, quick=False, radio=True) for paper in PAPERS.values()]
    unrun = {claim.under for p in papers for claim in p.claims if not p.interpretations(claim)}
    assert unrun == {1, "no limits", "cut", "all sets", "watershed, 100 s", "watershed, 240 s"}


def test_the_radio_runs_the_protocol_itself_and_names_what_it_cannot_run(command, monkeypatch):
    paper = PAPERS["rps-lb"]
    small = {"field.count": 20, "field.width": 200, "field.height": 200}
    close, theorem = paper.claims[3], paper.claims[-1]
    claims = [replace(close, choices=close.choices[1:]), theorem]
    paper = replace(paper, claims=claims, keys=paper.keys | small)
    monkeypatch.setitem(PAPERS, "rps-lb", paper)
    [done] = json.loads(
        command("reproduce", "rps-lb", "--radio", "--seeds", 2, "--jobs", 1, "--json")[1]
    )["papers"]
    [claim] = done["claims"]
    assert [each["pairs"] for each in claim["readings"]] == [2, 2, 2]
    assert claim["readings"][-1]["setups"][0] == "rps-lb-d; flooding tree"
    assert paper.setup("rps-lb-d, flooding tree", {}).keys["protocol.name"] == "rps-lb-d"
    assert done["notes"][-2:] == [
        f"Not run over the radio (1 of its 4 interpretations): {close.text}.",
        f"Not run over the radio: {theorem.text}.",
    ]


def test_an_emulated_plan_carries_the_loads_that_it_predicts():
    keys = {"field.count": 20, "field.width": 200, "field.height": 200, "sink.tour_limit": 150}
    scenario = load_scenario("rps-lb-paper", keys)
    planned, emulated = (work_out((), radio, scenario)["measures"] for radio in (False, True))
    for name in ("cost", "path_length", "max_load", "load_deviation"):
        assert emulated[f"measures.{name}"] == pytest.approx(planned[name], rel=0.1)
    assert emulated["sensor_loads"] == pytest.approx(planned["sensor_loads"], rel=0.05)


def test_a_plans_energy_curves_run_from_full_batteries_to_the_first_death():
    keys = {"field.count": 30, "field.width": 100, "field.height": 100, "energy.battery": 75}
    row = work_out([CONNECTED], False, load_scenario("watershed-paper", keys))["measures"]
    assert row["phases"] > 1
    assert (row["energy_min_curve"][0], row["energy_deviation_curve"][0]) == (75, 0)
    assert row["energy_min_curve"][-1] == pytest.approx(0, abs=1e-6)
    assert row["energy_mean_curve"][-1] == pytest.approx(75 - row["power_mean"] * row["lifetime"])


def test_the_optimum_and_the_bound_of_theorem_4_on_a_line():
    # A tour of 20 m covers 10 m of the line. Stops at 10 and 20 leave 10 + 10 + 40 m to relay, and
    # stops at 20 and 30 leave 20 + 10 + 30.
    field = survey_of([(x, 0) for x in (0, 10, 20, 30, 60)], reach=100, tour_limit=20)
    assert least_path_length(field) == pytest.approx(60)
    assert least_path_length(replace(field, tour_limit=80)) == pytest.approx(30)
    assert approximation_bound(field) == pytest.approx(1 + 2 * 20 / 40)


def test_one_field_refutes_a_theorem():
    lifetimes = {"a": [1, 1, 3], "b": [2] * 3}
    claim = judged(lifetimes, Need(high=1), theorem=True)
    assert (claim["ratio"], claim["verdict"]) == (1.5, "fails")
    assert judged(lifetimes, Need(high=1.5), theorem=True)["verdict"] == "holds"


def test_the_terminal_never_says_that_a_paper_fails():
    claim = judged({"a": LESS, "a; fast": LESS, "b": [2] * 3}, choices=(choice("speed", "fast"),))
    said = [row[-1] for row in _rows(claim, 3)]
    assert said == ["not reproduced under 2 interpretations", *["(not reproduced)"] * 2]


def test_figures_show_the_means_of_the_saved_runs_and_reuse_the_claims(
    command, tmp_path, monkeypatch
):
    paper = PAPERS["rps-lb"]
    plots = [
        Plot("5", "path_length", ["nn"], "field.count", (20, 30), under="rps-lb"),
        Plot("8", "stop_loads", ["nn"]),
        Plot("10", "plan", ["nn"]),
    ]
    keys = paper.keys | {"field.count": 20, "radio.range": 300}
    paper = replace(paper, claims=paper.claims[:1], plots=plots, keys=keys)
    monkeypatch.setitem(PAPERS, "rps-lb", paper)
    words = "reproduce", "rps-lb", "--seeds", 3, "--jobs", 1, "--out", tmp_path
    command(*words)
    status, printed, progress = command(*words, "--figures", "svg")
    assert (status, progress.splitlines()[0]) == (0, "6 of 6 runs of rps-lb done")
    folder = tmp_path / "rps-lb"
    assert all(str(folder / f"figures/figure-{n}.svg") in printed for n in (5, 8, 10))
    points = csv_rows((folder / "figures/figure-5.csv").read_text())
    for point, part in zip(points, ("", "curves"), strict=True):
        runs = csv_rows((folder / part / "runs.csv").read_text())
        over, under = np.reshape([run["path_length"] for run in runs], (2, 3))
        expected = stats.ttest_1samp(over / under, 0).confidence_interval()
        assert (point["low"], point["high"]) == pytest.approx(expected)
    busiest = csv_rows((folder / "figures/figure-8.csv").read_text())[-1]
    loads = [run["max_load"] for run in csv_rows((folder / "runs.csv").read_text())[:3]]
    assert (busiest["percentile"], busiest["mean"]) == (100, pytest.approx(np.mean(loads)))


def test_figures_need_a_folder(command):
    status, _, errors = command("reproduce", "sojourn", "--figures", "pdf")
    assert status == 2 and "add --out" in errors


def test_a_random_start_follows_the_seed_and_covers_the_field():
    keys = {"sink.start": "random", "field.count": 2, "field.width": 400, "field.height": 50}
    starts = [survey(load_scenario("demo", keys | {"seed": s})).start for s in [*range(40), 0]]
    assert starts[0] == starts[-1]
    for along, size in zip(np.transpose(starts[:-1]), (400, 50), strict=True):
        assert stats.kstest(along / size, "uniform").pvalue > 0.01


@pytest.mark.parametrize("name", PAPERS)
def test_every_choice_changes_something_in_its_claim(name):
    paper = PAPERS[name]
    for claim in paper.claims:
        for each in claim.choices:
            for option in each.options[1:]:
                changed = [paper.setup(s, {each.name: option}).keys for s in claim.setups]
                plain = [paper.setup(s, {}).keys for s in claim.setups]
                assert option.measure or changed != plain, (claim.text, option.name)


def test_at_any_range_a_whole_level_sends_to_its_point():
    # Three spokes of two sensors. The tour reaches only the middle spoke's outer one, so the others
    # go through it at any range, or else through their own inner sensor to the base.
    places = [(0, 9), (0, 17), (9, 0), (19, 0), (-9, 0), (-19, 0)]
    field = survey_of(places, reach=10, base=True, start=(0, 0), tour_limit=35)
    sent, heard = field.send_cost / field.period, field.receive_cost / field.period
    assert multi_rp(field).lifetime == pytest.approx(field.energy[0] / (2 * sent + heard))
    anywhere = multi_rp_at_any_range(field)
    assert anywhere.lifetime == pytest.approx(field.energy[0] / (3 * sent + 2 * heard))


@pytest.mark.parametrize("base", [True, False])
def test_fields_drawn_until_connected_leave_nobody_out(base):
    keys = {"field.count": 50, "sink.tour_limit": 100, "sink.base": base}
    sparse = load_scenario("multi-rp-paper", keys)
    assert len(multi_rp(survey(sparse)).phases[0].parents) < 50
    assert len(multi_rp(survey(connected(sparse))).phases[0].parents) == 50


def test_the_radio_scales_batteries_and_traffic_as_it_says():
    paper = narrowed(PAPERS["watershed"], quick=True, radio=True)
    tables = tomllib.loads(designs_of(paper, True)[""].variants[0].files["scenario.toml"].decode())
    assert (tables["energy"]["battery"], tables["traffic"]["period"]) == ([5, 10], 100)


def test_mean_delivery_says_how_many_runs_failed():
    claims = [Claim("", "", "lifetime", "a", other, MORE) for other in "bc"]
    paper = Paper("small", {name: {"field.count": ord(name)} for name in "abc"}, claims, seeds=3)
    design = designs_of(paper, True)[""]
    delivered = {"a": [0.9, 1, 0.8], "b": [0.5, None, 0.7], "c": [None] * 3}

    def record(share):
        if share is None:
            return {"status": "failed", "error": "it ran out of memory"}
        measures = {"delivery_ratio": share, "faults": 0}
        return {"status": "complete", "error": None, "measures": measures}

    records = {
        (number, seed): record(share)
        for number, variant in enumerate(design.variants, 1)
        for seed, share in enumerate(delivered[variant.values["setup"]], 1)
    }
    assert judge(paper, [Sweep(manifest_of(design), records)])["notes"] == [
        "Readings delivered when the run ended: 90.0% (a), 60.0% (b: failed in 1 of 3), "
        "unknown (c: failed in 3 of 3)."
    ]


def test_a_trip_with_no_limits_lasts_the_sum_of_the_profile_times():
    paper = PAPERS["sojourn"]
    small = {"field.count": 40, "radio.range": 50}
    profile = _Stays(
        survey(load_scenario("sojourn-paper", small)), 35, 600, "balanced"
    ).trips.profile
    unlimited = load_scenario(scenario_of(paper, paper.setup("no limits", {})), small)
    assert plan(unlimited, bound=False)["lifetime"] == pytest.approx(profile.sum())


def test_the_printed_figure_follows_from_the_saved_runs(command, tmp_path):
    words = ["reproduce", "rps-lb-paper", "--quick", "--seeds", 2, "--jobs", 1, "--out", tmp_path]
    status, printed, _ = command(*words, "--json")
    claim = json.loads(printed)["papers"][0]["claims"][0]
    runs = csv_rows((tmp_path / "rps-lb-quick/runs.csv").read_text())
    over, under = (
        np.log([run["path_length"] for run in runs if run["setup"] == setup])
        for setup in claim["setups"]
    )
    low, high = map(math.exp, stats.ttest_rel(over, under).confidence_interval())
    assert (status, claim["low"], claim["high"]) == (0, pytest.approx(low), pytest.approx(high))
    table = command(*words)[1]
    assert f"{low:.2f}" in table and "central start" in table


@pytest.mark.parametrize(
    ("ratio", "low", "high", "text"),
    [
        (1.00412, 1.00107, 1.00718, "1.0041 (1.0011 to 1.0072)"),
        (2.684, 2.203, 3.271, "2.68 (2.20 to 3.27)"),
        (41.66, 21.72, 79.91, "42 (22 to 80)"),
        (1.0, 1.0, 1.0, "1.00 (1.00 to 1.00)"),
        (1.234, None, None, "1.23"),
        (None, None, None, "-"),
    ],
)
def test_a_printed_ratio_is_as_precise_as_its_interval(ratio, low, high, text):
    assert _figure({"ratio": ratio, "low": low, "high": high, "pairs": 5}, 5) == text


def test_leach_is_emulated_and_set_against_the_published_rounds(command, tmp_path, monkeypatch):
    assert "leach" not in chosen_papers("all") and "leach" in chosen_papers("all", radio=True)
    setups = {name: keys | {"field.count": 3} for name, keys in PAPERS["leach"].setups.items()}
    monkeypatch.setitem(PAPERS, "leach", replace(PAPERS["leach"], setups=setups, batteries=0.1))
    words = "reproduce", "leach", "--seeds", 2, "--jobs", 1, "--out", tmp_path, "--json"
    status, printed, _ = command(*words)
    [paper] = json.loads(printed)["papers"]
    runs = csv_rows((tmp_path / "leach-radio/runs.csv").read_text())
    rounds = [run["last_death"] / 20 for run in runs if run["setup"] == "direct"]
    assert (status, paper["level"], paper["claims"][1]["verdict"]) == (0, "radio", "fails")
    assert paper["claims"][1]["ratio"] == pytest.approx(stats.gmean(rounds) / 234)


def test_leachs_figures_are_those_of_the_published_table(shared_data):
    table = csv_rows((shared_data / "published" / "leach_2000.csv").read_text())
    rows = {row["protocol"]: row for row in table if row["joules"] == 0.5}
    expected = [rows[p][f"{d}_death"] for p in ("direct", "leach") for d in ("first", "last")]
    period = load_scenario("leach-paper").traffic.period
    assert [claim.under / period for claim in PAPERS["leach"].claims[:4]] == expected


def test_an_unknown_paper_gets_a_suggestion(command):
    status, _, errors = command("reproduce", "sojurn")
    assert status == 2 and "did you mean 'sojourn'" in errors


def test_a_path_of_the_whole_limit_doubles_the_tour_of_the_path_planners_alone():
    paper = PAPERS["rp-mr-ms"]
    (claim,) = [claim for claim in paper.claims if claim.text == "GREEDY costs almost triple RP-MR"]
    limits = {
        tuple(paper.setup(name, interpretation).keys["sink.tour_limit"] for name in claim.setups)
        for interpretation in claim.interpretations
    }
    assert limits == {(400, 400), (400, 800), (600, 600), (600, 1200)}


@pytest.mark.parametrize("seeds", [1, 10**6])
def test_too_few_or_too_many_seeds_are_refused(command, seeds):
    status, _, errors = command("reproduce", "sojourn", "--seeds", seeds)
    assert status == 2 and "seeds must be from 2 to" in errors
