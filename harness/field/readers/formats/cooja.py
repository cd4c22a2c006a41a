"""Cooja simulations (.csc), old and new, with the links of their radio medium."""

from __future__ import annotations

import math

import numpy as np

from ....text.reading import Source
from ..cells import quote
from ..deployment import Deployment, MeasuredLinks
from ..table import Contents, Origin, Row, Table
from .markup import Element, parse_xml


def read_cooja(origin: Origin, source: Source) -> Contents:
    # Plugins, which have <mote> tags of their own, stand outside <simulation>.
    simulation = parse_xml(origin, source.text(), r"<x>|<pos\s").find("simulation")
    if simulation is None:
        raise origin.error("has no <simulation>, so it is not a Cooja file")
    motes = [_mote(mote) for mote in simulation.find_all("mote") if mote.children]
    contents = Contents(Table(origin, ["id", "x", "y", "z"], motes))
    medium = simulation.find("radiomedium") or Element("radiomedium", {}, simulation.line)
    kind = medium.text.rpartition(".")[2]
    if kind == "DirectedGraphMedium":
        edges = [_edge(edge) for edge in medium.find_all("edge")]
        contents.links = Table(origin, ["sender", "receiver", "probability"], edges)
    elif kind in ("UDGM", "UDGMConstantLoss"):
        contents.radio = lambda field: _disc_links(origin, medium, field, kind == "UDGM")
    else:
        cause = f"the radio medium {quote(kind)} is not read, so the [radio] settings decide"
        origin.warn(cause, medium.line)
    return contents


def _mote(mote: Element) -> Row:
    position = mote.find("pos")
    axes = [position.attributes.get(a, "") if position else mote.text_of(a) for a in "xyz"]
    return mote.line, [mote.text_of("id"), *axes[:2], axes[2] or "0"]


def _edge(edge: Element) -> Row:
    # Early versions name a mote as "Sky 3", and put the receiver straight into <dest>.
    ends = [
        edge.text_of("source") or edge.text_of("src"),
        edge.text_of("radio") or edge.text_of("dest"),
    ]
    return edge.line, [*(end.rpartition(" ")[2] for end in ends), edge.text_of("ratio") or "1"]


def _setting(origin: Origin, medium: Element, tag: str, default: float, most: float) -> float:
    element = medium.find(tag)
    if element is None:
        return default
    try:
        value = float(element.text)
    except ValueError:
        value = math.nan
    if not 0 <= value <= most:
        raise origin.error(f"{tag} is {quote(element.text)}, not from 0 to {most:g}", element.line)
    return value


def _disc_links(origin: Origin, medium: Element, field: Deployment, fades: bool) -> MeasuredLinks:
    """UDGM delivers tx × (1 − (d/R)² × (1 − rx)) of the frames within its range R."""
    from scipy.spatial import KDTree

    reach = _setting(origin, medium, "transmitting_range", 50, 1e9)
    sent = _setting(origin, medium, "success_ratio_tx", 1, 1)
    received = _setting(origin, medium, "success_ratio_rx", 1, 1)
    positions = field.positions
    tree = KDTree(positions)
    # Counting in slices refuses a dense field at the first, which saves 20% of its time.
    count = 0
    for part in np.array_split(positions, len(positions) // 100 + 1):
        count += int(tree.query_ball_point(part, reach, return_length=True).sum()) - len(part)
        origin.limit_links(count, medium.line)
    pairs = tree.query_pairs(reach, output_type="ndarray") if reach else np.empty((0, 2), np.intp)
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    senders, receivers = pairs[np.lexsort(pairs.T[::-1])].T
    share = np.linalg.norm(positions[senders] - positions[receivers], axis=1) / (reach or 1)
    values = sent * (1 - share**2 * (1 - received) if fades else np.full(len(share), received))
    live = values > 0
    return MeasuredLinks(senders[live], receivers[live], values[live], "probability")
