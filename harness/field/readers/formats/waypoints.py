"""GPX waypoints and KML placemarks, from a GPS receiver or Google Earth."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ....text.reading import Source
from ..cells import quote
from ..headings import heading
from ..records import Record, from_records
from ..table import Contents, Origin
from .archives import open_archive
from .markup import Element, parse_xml

_PLACE = ("id", "x", "y", "z", "latitude", "longitude")


def read_gpx(origin: Origin, source: Source) -> Contents:
    document = parse_xml(origin, source.text(), r"<wpt\s")
    paths = [path.line for tag in ("trk", "rte") for path in document.find_all(tag)]
    origin.warn_rows("skipped a track or route: only waypoints are sensors", paths)
    records = []
    for point in document.find_all("wpt"):
        latitude, longitude = point.attributes.get("lat"), point.attributes.get("lon")
        records.append((point.line, _named(point, latitude, longitude, point.text_of("ele"))))
    return _contents(origin, records, "waypoints; the points of a track or route are not sensors")


def read_kml(origin: Origin, source: Source) -> Contents:
    text = _from_kmz(origin, source) if source.start.startswith(b"PK") else source.text()
    document = parse_xml(origin, text, r"<(?:\w+:)?Point\b")
    linked = [link.line for link in document.find_all("NetworkLink")]
    origin.warn_rows("a NetworkLink is not followed", linked)
    return _contents(origin, list(_placemarks(origin, document)), "placemarks that are points")


def _from_kmz(origin: Origin, source: Source) -> str:
    with origin.parsing("zip file"):
        archive = open_archive(source)
        name, *others = (name for name in archive.namelist() if name.lower().endswith(".kml"))
        if others:
            origin.warn(f"read {quote(name)}, not {quote(others[0])}")
        return archive.read(name).decode("utf-8-sig")


def _placemarks(origin: Origin, document: Element) -> Iterator[Record]:
    others, grounded = [], []
    for mark in document.find_all("Placemark"):
        points = list(mark.find_all("Point"))
        if not points:
            others.append(mark.line)
        data = {e.attributes.get("name", ""): e.text_of("value") for e in mark.find_all("Data")}
        data |= {e.attributes.get("name", ""): e.text for e in mark.find_all("SimpleData")}
        for point in points:
            parts = re.split(r"\s*,\s*", point.text_of("coordinates"))
            if len(parts) not in (2, 3):
                raise origin.error("expected longitude,latitude or these and altitude", point.line)
            altitude = "".join(parts[2:])
            # KML ignores the altitude of a point that lies on the ground, which is the default.
            if point.text_of("altitudeMode") not in ("absolute", "relativeToGround"):
                grounded += [point.line] * bool(altitude.strip("0."))
                altitude = "0"
            kept = {key: text for key, text in data.items() if heading(key).role not in _PLACE}
            yield mark.line, kept | _named(mark, parts[1], parts[0], altitude)
    origin.warn_rows("skipped a placemark that is not a point", others)
    origin.warn_rows(
        "an altitude is not used, because the point is clamped to the ground", grounded
    )


def _named(
    element: Element, latitude: object, longitude: object, altitude: object
) -> dict[str, object]:
    name = next((child.text for child in element.children if child.tag == "name"), "")
    return {"id": " ".join(name.split()), "lat": latitude, "lon": longitude, "z": altitude}


def _contents(origin: Origin, records: Sequence[Record], wanted: str) -> Contents:
    if not records:
        raise origin.error(f"has no {wanted}")
    names = {record["id"] for _, record in records}
    if "" in names or len(names) < len(records):
        if any(names):
            origin.warn("some names are missing or repeated, so the nodes are numbered from 1")
        records = [
            (line, {**record, "id": number, "kind": record["id"]})
            for number, (line, record) in enumerate(records, 1)
        ]
    return Contents(from_records(origin, records))
