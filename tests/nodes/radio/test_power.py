"""Transmit power, signal strength, power control and a sleeping radio."""

import asyncio

import pytest
from chatter import ACK, RECEIVE, airtime, blob, both_ways, listens, sends

from motefield import SINK, Protocol, run

PER_BIT = {"energy__send_per_bit": 50e-9, "energy__receive_per_bit": 50e-9}
MODELS = {
    "disc": {"radio__range": 15},
    "log-distance": {"radio__model": "log-distance", "radio__range": 15},
    "ideal": {"radio__range": 15, "radio__mac": "ideal"},
    "low-power": {"radio__range": 15, "radio__listening": "low-power"},
}


def at_power(to, power, count=1, size=20):
    async def script(node):
        chosen = power(node.settings) if callable(power) else power
        return [await node.post(to, blob(size), power=chosen) for _ in range(count)]

    return script


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("metres", "hearers"), [(5, []), (14, [2]), (28, [2, 3]), (39, [2, 3, 4])])
def test_power_moves_the_reach(play, model, metres, hearers):
    """Sensors stand 10 m apart. With this exponent, the fringe of a link is a few percent wide."""
    scripts = {1: at_power(None, lambda s: s.power_for(metres)), 2: listens, 3: listens, 4: listens}
    ran = play(scripts, {}, radio__exponent=8, **MODELS[model], **PER_BIT)
    assert [node for node in (2, 3, 4) if ran.returned[node]] == hearers


@pytest.mark.parametrize(
    ("value", "power", "arrives"), [(-100, -25, 0), (-115, 20, 1), (1.0, -25, 0)]
)
def test_power_moves_measured_links_and_their_acks(play, value, power, arrives):
    ran = play({1: at_power(2, power), 2: listens}, both_ways((1, 2), value=value), **PER_BIT)
    assert bool(ran.returned[1][0]) == len(ran.returned[2]) == arrives


def test_a_quiet_frame_spares_the_neighbours_of_a_loud_one(play):
    links = both_ways((1, 2), value=-90) | both_ways((3, 2), value=-80)

    def through(power):
        async def hidden(node):
            await asyncio.sleep(0.002)
            await node.broadcast(blob(116), power=power)

        async def sender(node):
            await node.broadcast(blob(116))

        return 1 in dict(play({1: sender, 2: listens, 3: hidden}, links).returned[2])

    assert (through(0), through(-25)) == (False, True)


def test_a_frame_and_its_ack_cost_the_chips_draw_at_that_power(play):
    by_use = play({1: at_power(2, -10), 2: listens}).by_use
    assert by_use["send-control"] == pytest.approx(36.3e-3 * airtime(20))
    assert by_use["send-ack"] == pytest.approx(36.3e-3 * ACK)


@pytest.mark.parametrize("metres", [12, 80])
def test_the_first_order_model_charges_the_square_of_the_distance_reached(play, metres):
    script = at_power(2, lambda settings: settings.power_for(metres), size=250)
    ran = play(
        {1: script, 2: None}, {}, energy__amplifier_per_bit=1e-10, radio__range=15, **PER_BIT
    )
    assert ran.by_use["send-control"] == pytest.approx(2000 * (50e-9 + 1e-10 * metres**2))
    assert ran.by_use["receive-control"] == pytest.approx(2000 * 50e-9)


def test_a_power_that_the_chip_lacks_is_warned_of(play):
    ran = play({1: at_power(2, 12), 2: listens})
    assert ran.by_use["send-control"] == pytest.approx(57.42e-3 * airtime(20))
    assert "test_power.py" in ran.summary["warnings"][0]
    assert "from -25 to 0 dBm" in ran.summary["warnings"][0]


def test_rssi_is_the_power_plus_the_gain_of_the_latest_frame(play):
    async def looks(node):
        seen = [node.rssi(1)]
        for _ in range(2):
            await asyncio.sleep(1)
            seen.append(node.rssi(1))
        return seen

    async def speaks(node):
        await node.broadcast(blob(20))
        await asyncio.sleep(1.5)
        await node.send(2, blob(20), power=-7)
        return node.rssi(2)

    ran = play({1: speaks, 2: looks}, {(1, 2): -70, (2, 1): -75})
    assert ran.returned[2] == [None, pytest.approx(-70), pytest.approx(-77)]
    assert ran.returned[1] == pytest.approx(-82)


@pytest.mark.parametrize(("metres", "watts"), [(3, 29.04e-3), (20, 42.24e-3), (44, 57.42e-3)])
def test_power_control_takes_the_least_level_that_reaches(metres, watts):
    """On a disc of 45 m, a level of P dBm reaches 45 × 10^(P / 24) m: 4.1 m at −25, 23 m at −7."""
    scenario = {
        "duration": 1000,
        "field": {"positions": [[metres, 0]]},
        "radio": {"model": "disc", "power_control": True},
        "sink": {"start": [0, 0]},
    }
    summary = run(scenario, "fixed-tree").summary
    assert summary["readings"]["delivered"] == summary["frames"]["data"] == 100
    assert summary["energy"]["by_use"]["send-data"] == pytest.approx(
        (57.42e-3 + 99 * watts) * airtime(20)
    )


def test_power_control_retries_at_the_usual_power(play):
    ran = play(
        {1: sends(2, 3, every=1), 2: listens},
        {(1, 2): -100, (2, 1): -60},
        radio__power_control=True,
    )
    assert [receipt.transmissions for receipt in ran.returned[1]] == [1, 2, 2]
    assert len(ran.returned[2]) == 3


def test_power_control_goes_by_acks_which_are_sent_at_the_usual_power(play):
    """A neighbour's own frames do not say at which power they were sent."""

    async def answers(node):
        await asyncio.sleep(1)
        return [await node.send(1, blob(20)) for _ in range(2)]

    ran = play(
        {1: at_power(None, -10), 2: answers},
        both_ways((1, 2), value=-60),
        radio__power_control=True,
    )
    assert [frame.packet.shape.frames[0].gain for frame in ran.frames[1:]] == [0, -25]
    assert ran.by_use["send-ack"] == pytest.approx(2 * 57.42e-3 * ACK)


@pytest.mark.parametrize("model", ["disc", "low-power"])
@pytest.mark.parametrize(("message", "to"), [("Blob", None), ("Blob", 2), ("ack", 2)])
def test_a_dropped_frame_leaves_no_rssi(play, model, message, to):
    async def script(node):
        if node.id == 1:
            await node.post(to, blob(20))
        await asyncio.sleep(5)
        return node.rssi(3 - node.id)

    ran = play(
        {1: script, 2: script}, faults=[{"kind": "drop", "message": message}], **MODELS[model]
    )
    assert ran.returned[1 if message == "ack" else 2] is None


async def naps(node):
    heard = await listens(node)
    node.radio_off()
    await asyncio.sleep(50)
    node.radio_on()
    return heard


@pytest.mark.parametrize("model", ["disc", "ideal", "low-power"])
def test_a_radio_that_is_off_hears_nothing(play, model):
    ran = play({1: sends(2, 2, every=50, at=10), 2: naps}, **MODELS[model])
    assert [bool(receipt) for receipt in ran.returned[1]] == [False, True]
    assert ran.summary["frames"]["lost"] == {"receiver-asleep": 4}


def test_sleep_is_paid_in_place_of_listening(play):
    by_use = play({1: naps}, radio__listening="always-on").by_use
    assert (by_use["listen"], by_use["sleep"]) == pytest.approx((50 * RECEIVE, 50 * 66e-6))


def test_sending_wakes_a_radio_for_that_message_only(play):
    async def sleeper(node):
        node.radio_off()
        return await node.send(2, blob(20))

    ran = play({1: sleeper, 2: sends(1, at=1)})
    assert (bool(ran.returned[1]), bool(ran.returned[2][0])) == (True, False)


def test_a_boot_turns_the_radio_on(play):
    async def first_life_sleeps(node):
        if not node.now:
            node.radio_off()

    crash = {"kind": "crash", "node": 2, "at": 1, "lasts": 1}
    assert play({1: sends(2, at=5), 2: first_life_sleeps}, faults=[crash]).returned[1][0]


def test_a_duty_cycle_lives_as_long_as_its_mean_draw_allows_in_flat_memory():
    queued = []

    class Cycled(Protocol):
        async def sensor(self, node):
            while True:
                await asyncio.sleep(0.01)
                node.radio_off()
                await asyncio.sleep(0.99)
                node.radio_on()
                queued.append(asyncio.get_running_loop()._later.size)

    scenario = {
        "until": "first-death",
        "field": {"count": 1},
        "radio": {"listening": "always-on"},
        "energy": {"battery": 1},
        "traffic": {"rate": 0},
    }
    lifetime = run(scenario, Cycled).summary["lifetime"]
    assert lifetime == pytest.approx(1 / (0.01 * RECEIVE + 0.99 * 66e-6), abs=1)
    assert max(queued[:1000]) < 5


def test_a_route_is_judged_at_the_power_that_it_uses():
    class Far(Protocol):
        async def sensor(self, node):
            node.publish(parent=SINK)
            while True:
                node.pass_on(await node.buffer.next(), SINK, power=node.settings.power_for(100))

    scenario = {
        "duration": 60,
        "field": {"positions": [[100, 0]]},
        "radio": {"model": "disc"},
        "energy": {"send_per_bit": 1e-9, "receive_per_bit": 1e-9},
        "sink": {"start": [0, 0]},
    }
    summary = run(scenario, Far).summary
    assert (summary["readings"]["delivered"], summary["readings"]["unserved"]) == (6, 0)
    assert 0 < summary["convergence"][0]["first_whole"] <= 10
