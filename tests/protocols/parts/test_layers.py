import importlib
import pkgutil

from motefield import load_scenario, protocols, run
from motefield.nodes import message
from motefield.nodes.messages import field_names
from motefield.protocols.parts.beacons import Gradient
from motefield.protocols.parts.layers import layer_of

THE_ALGORITHMS_OWN = {
    "rps_lb_d": {"Beacon", "Yes", "No", "Late", "Size", "Centre", "Recruit", "Promote", "Workload"},
    "watershed": {"Energy", "Head", "WhichHead", "Tally", "Who", "Summary", "Report", "Order"}
    | {"Rebuild", "Path", "Level", "Share"},
    "planned": {"Bundle", "Parcel", "Timetable"},
    "maxlife": {"Report", "Fetch", "Digest", "Assignment"},
}


def built_in_messages():
    for found in pkgutil.walk_packages(protocols.__path__, "motefield.protocols."):
        for kind in vars(importlib.import_module(found.name)).values():
            if isinstance(kind, type) and kind.__module__ == found.name:
                try:
                    field_names(kind)
                except TypeError:
                    continue
                yield found.name.split(".")[2], kind


def test_a_built_in_message_has_a_shared_layer_unless_it_is_its_algorithms_own():
    """A new message fails this until it is given a layer, or is listed above."""
    own = {}
    for room, kind in built_in_messages():
        if layer_of(kind) == "protocol":
            own.setdefault(room, set()).add(kind.__name__)
    assert {room: names for room, names in own.items() if room in THE_ALGORITHMS_OWN} == (
        THE_ALGORITHMS_OWN
    )
    assert "parts" not in own


def test_each_shared_layer_has_its_messages():
    layers = {kind.__name__: layer_of(kind) for _, kind in built_in_messages()}
    assert layers["Hello"] == layers["Heard"] == "links"
    assert layers["Gradient"] == layers["Probe"] == "repair"
    assert layers["Visit"] == layers["Call"] == "collection"


def test_a_users_message_is_the_protocols_whatever_its_name_or_base():
    @message
    class Hello:
        pass

    @message
    class Steeper(Gradient):
        pass

    assert layer_of(Hello) == layer_of(Steeper) == "protocol"


def test_the_gradient_is_ctps_own_algorithm_and_the_others_repair():
    class Mine(protocols.Ctp):
        pass

    scenario = load_scenario("small", {"duration": 300})
    for own in ("ctp", Mine()):
        frames = run(scenario, own).summary["frames"]
        assert frames["by_layer"]["protocol"] == frames["control"] > 0
    assert run(scenario, "rps-lb-d").summary["frames"]["by_layer"]["repair"] > 0
