"""Batteries that refill, against closed forms and against a simulation in small steps."""

import asyncio
from random import Random

import numpy as np
import pytest
from emulated import clear_field

from motefield import Protocol
from motefield.harness import Emulation, InputError, plan, run
from motefield.nodes.battery import DRAIN
from motefield.nodes.clock import SECOND
from motefield.nodes.loop import VirtualLoop
from motefield.nodes.rechargeable import Rechargeable
from motefield.nodes.supply import Supply

LISTENING = 0.062
IDLE = {"radio__listening": "always-on", "traffic__rate": 0, "energy__battery": 1.0}


def stepped(watts, row, idle, leakage, bursts, end, step=0.002):
    """A store of 1 J that starts at 0.5 J and restarts at 0.2 J: level, spill and seconds up."""
    level, spilled, up, uptime = 0.5, 0.0, True, 0.0
    bursts = {round(time / step): joules for time, joules in bursts}
    for tick in range(round(end / step)):
        level -= bursts.get(tick, 0.0) * up
        if level > 0 or not up:
            level += (
                watts[int(tick * step / row + 1e-9) % len(watts)] - leakage - idle * up
            ) * step
        spilled += max(level - 1, 0)
        level = min(max(level, 0), 1)
        up = level > 0 if up else level >= 0.2
        uptime += up * step
    return level, spilled, uptime


@pytest.mark.parametrize("seed", range(12))
def test_a_store_follows_a_simulation_in_small_steps(seed):
    random, loop, switches = Random(seed), VirtualLoop(), []
    watts = [random.choice([0, 0, random.uniform(0, 0.4)]) for _ in range(9)]
    idle, leakage = random.choice([0, 0.05, 0.1]), random.choice([0, 0.02])
    bursts = [(time + 0.5, random.uniform(0, 0.5)) for time in range(0, 100, 7)]
    supply = Supply(np.array(watts) * 2, np.arange(10) * 4.0)
    parts = {"capacity": 1.0, "supply": supply, "share": 0.5, "leakage": leakage, "restart": 0.2}
    battery = Rechargeable(loop, 0.5, idle, 0.0, **parts)
    battery.on_empty = lambda: switches.append(loop.time())
    battery.on_refilled = lambda: (switches.append(loop.time()), battery.listen(True))
    battery.listen(True)
    for time, joules in bursts:
        loop.at(round(time * SECOND), lambda joules: battery.spend(DRAIN, joules, 0.0), joules)
    loop.run_until(100 * SECOND)
    uptime = sum(np.diff([0, *switches, 100])[::2])
    level, spilled, expected_uptime = stepped(watts, 4, idle, leakage, bursts, 100)
    assert (battery.left, battery.flows["spilled"]) == pytest.approx((level, spilled), abs=0.01)
    assert uptime == pytest.approx(expected_uptime, abs=0.2)
    came = 0.5 + battery.flows["harvested"]
    assert came == pytest.approx(battery.spent + battery.flows["spilled"] + battery.left, abs=1e-9)


@pytest.mark.parametrize("fraction", [0.1, 0.5, 0.9])
def test_a_sensor_on_a_constant_source_is_up_for_harvest_over_draw_of_the_time(fraction):
    keys = {"harvest__power": fraction * LISTENING, "duration": 10_000}
    summary = run(clear_field(3, **IDLE, **keys), Protocol).summary
    assert summary["availability"] == pytest.approx(fraction, abs=0.002)
    # The first battery lasts 1 J ÷ the deficit, and later ones a tenth of that.
    deficit = (1 - fraction) * LISTENING
    assert summary["lifetime"] == pytest.approx(1 / deficit)
    cycle = 0.1 / deficit + 0.1 / (fraction * LISTENING)
    assert summary["deaths"]["revivals"] == pytest.approx(3 * (10_000 - 1 / deficit) / cycle, abs=3)
    assert [entry["cause"] for entry in summary["convergence"]].count("death") == 3


def test_a_source_above_the_draw_spills_the_rest():
    summary = run(clear_field(2, **IDLE, harvest__power=0.1, energy__capacity=3), Protocol).summary
    assert (summary["lifetime"], summary["availability"]) == (None, 1)
    assert summary["energy"]["harvested"] == pytest.approx(2 * 90)
    assert summary["energy"]["spilled"] == pytest.approx(2 * ((0.1 - LISTENING) * 900 - 2))


def test_leakage_alone_empties_a_battery_and_shares_its_name_with_a_protocols_use():
    class Spender(Protocol):
        async def sensor(self, node):
            node.harvest = node.capacity = "the protocol's own"
            node.spend(0.5, "leakage")

    keys = {"traffic__rate": 0, "energy__battery": 1.0, "energy__leakage": 0.01}
    summary = run(clear_field(1, **keys), Spender).summary
    assert summary["lifetime"] == pytest.approx(50)
    assert summary["energy"]["by_use"]["leakage"] == pytest.approx(1)


def test_last_death_waits_until_all_are_empty_at_one_time():
    keys = {"harvest__power": 0.06, "harvest__shade": [0.9, 1], "until": "last-death"}
    summary = run(clear_field(12, **IDLE, **keys, duration=1500), Protocol).summary
    assert summary["deaths"]["count"] > 12
    assert (summary["deaths"]["last"], summary["time"]) == (None, 1500)


@pytest.mark.parametrize("name", ["ctp", "rps-lb-d", "watershed", "maxlife"])
def test_built_in_protocols_take_a_revived_sensor_back(name):
    fault = {"kind": "drain", "at": 400, "nodes": [3, 7]}
    keys = {"energy__battery": 1.0, "harvest__power": 1e-3, "fault": [fault], "duration": 3000}
    result = run(clear_field(16, 70, **keys), name)
    assert result.summary["deaths"]["revivals"] == 2 and not result.summary["violations"]
    assert result.summary["availability"] == pytest.approx(1 - 2 * 100 / (16 * 3000))
    assert min(row["delivered"] for row in result.nodes) >= 45


@pytest.mark.parametrize("seed", range(4))
def test_energy_balances_for_each_sensor_however_the_run_is_stepped(seed, tmp_path):
    random = Random(seed)
    rows = "".join(f"{40 * row},{random.choice([0, 900 * random.random()])}\n" for row in range(12))
    (tmp_path / "sun.csv").write_text(f"time,irradiance\n{rows}")
    harvest = {"file": tmp_path / "sun.csv", "area": 1e-4, "efficiency": 0.05, "shade": [0, 1]}
    scenario = clear_field(
        12, 100, seed, harvest=harvest, radio__listening="low-power", energy__battery=[0.05, 0.1],
        energy__leakage=1e-4, sink__charger=0.02, sink__base=True, protocol__name="charger",
    )  # fmt: skip
    whole = run(scenario)
    with Emulation(scenario) as emulation:
        starts = [row["energy_left"] for row in emulation.result().nodes]
        while not emulation.over:
            emulation.advance(random.uniform(0, 60))
            nodes = emulation.result().nodes
            for start, row in zip(starts, nodes, strict=True):
                came = start + row["harvested"] + row["recharged"]
                went = row["energy_spent"] + row["spilled"] + row["energy_left"]
                assert came == pytest.approx(went, abs=1e-9)
                assert row["energy_left"] <= start * (1 + 1e-9)
    assert nodes == whole.nodes
    assert whole.summary["deaths"]["revivals"] and whole.summary["energy"]["spilled"]


def test_recharge_returns_when_the_battery_is_full_with_the_joules_given():
    seen = []

    class Once(Protocol):
        async def sink(self, node):
            await asyncio.sleep(10)
            seen.append(await node.recharge(1))
            await node.drive((3, 0))
            began = node.now
            seen.extend([await node.recharge(1), node.now - began, node.energy])

    keys = {"field": {"positions": [[4, 0]]}, "sink__start": [0, 0], "sink__battery": 50}
    summary = run(clear_field(**IDLE, **keys, sink__charger=1.0, duration=12), Once).summary
    seconds = 10.3 * LISTENING / (1 - LISTENING)
    assert seen == pytest.approx([0, seconds, seconds, 50 - seconds])
    assert summary["energy"]["recharged"] == pytest.approx(seconds)
    assert "must stand within 2 m" in summary["warnings"][0]


def test_a_charger_that_keeps_a_field_alive_charges_for_the_sum_of_draws_over_its_power():
    keys = {"sink__base": True, "sink__charger": 0.05, "energy__leakage": 5e-4}
    keys |= {"sink__power": 1e-3, "sink__battery": 4, "sink__swap": 20, "traffic__period": 600}
    summary = run(clear_field(15, 80, energy__battery=1, duration="1d", **keys), "charger").summary
    assert summary["deaths"]["count"] == 0 and summary["warnings"] == []
    charging = summary["energy"]["recharged"] / 0.05 / summary["time"]
    assert charging == pytest.approx(summary["energy"]["spent"] / summary["time"] / 0.05, rel=0.05)
    assert charging > 15 * 5e-4 / 0.05 * 0.95


def test_a_plan_says_what_the_mean_harvest_would_make_of_it():
    def warning(power):
        return plan(clear_field(10, 60, harvest__power=power), "rps-lb", bound=False)["warnings"][
            -1
        ]

    assert warning(1.0).endswith("their life has no end")
    assert "they last" in warning(1e-9)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"energy__capacity": 60}, "a battery starts with"),
        ({"harvest__file": "sun.csv"}, "needs the panel's"),
        ({"protocol__name": "charger"}, "needs sink.base"),
    ],
)
def test_what_cannot_work_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        run(clear_field(**keys))
