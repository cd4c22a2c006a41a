"""A sweep's folder: what was asked, a file for each finished run, and the tables made of them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ...release import version
from ...storage.folder import claim
from ...text.writing import json_text, write_whole, writing
from .attempt import Record
from .records import read_record
from .resuming import digests, resumed
from .table import PAGE, Run, SweepTable
from .variants import Design, cell, unpack

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SWEEP_FORMAT = 1


class Sweep(SweepTable):
    """A sweep's tables, pages and figures. Plotting libraries are imported on first use."""

    def figures(self, measures: Iterable[str] | None = None) -> dict[str, Figure]:
        """The page's charts, or those of these measures, as matplotlib figures by name."""
        from ...views.notebook import Figures
        from .charts import charts

        return Figures({name: chart.draw() for name, chart in charts(self, measures).items()})

    def save_figures(
        self,
        folder: str | PathLike[str],
        format: str = "pdf",
        measures: Iterable[str] | None = None,
    ) -> list[Path]:
        """Save each chart as "png", "svg" or "pdf", with its data as CSV, and `table.tex`."""
        from .exports import save_figures

        return save_figures(self, Path(folder), format, measures)

    def to_latex(self, measures: Iterable[str] | None = None) -> str:
        """The headline means, or those of these measures, as a LaTeX table."""
        from .latex import latex_table

        return latex_table(self, measures)

    def save_report(self, file: str | PathLike[str] | None = None) -> Path:
        """Write the page, by default as `comparison.html` in the sweep's folder."""
        from .comparison import save_report

        return save_report(self, None if file is None else Path(file))

    def _repr_html_(self) -> str:
        from .comparison import notebook_view

        return notebook_view(self)


def manifest_of(design: Design) -> dict[str, Any]:
    return {
        "format": SWEEP_FORMAT,
        "motefield": version(),
        "plan": design.plan,
        "keys": design.keys,
        "variants": [{"values": v.values, "files": digests(v.files)} for v in design.variants],
        "seeds": [
            {"seed": seed, **{key: cell(value) for key, value in overrides.items()}}
            for seed, overrides in design.seeds.items()
        ],
    }


def begin(folder: Path, design: Design, overwrite: bool) -> tuple[Design, Sweep]:
    """Make the folder ready. Gives the design to go on with, and the runs that are done."""
    manifest = manifest_of(design)
    if overwrite:
        _clear(folder)
    elif not (folder / "sweep.json").is_file():
        claim(folder, overwrite)
    else:
        stored = _read_manifest(folder)
        design, warnings = resumed(folder, stored, design)
        manifest = manifest_of(design) | {"motefield": stored["motefield"]}
        manifest |= {"warnings": warnings} if warnings else {}
    # A process may have died for want of memory or time, which says nothing about the next try.
    done = {run: kept for run, kept in _records(folder, manifest).items() if not kept.get("died")}
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        write_whole(folder / "sweep.json", json_text(manifest))
        (folder / "runs").mkdir(exist_ok=True)
        (folder / PAGE).unlink(missing_ok=True)
    for number, variant in enumerate(design.variants, 1):
        unpack(variant.files, folder / "variants" / str(number))
    return design, Sweep(manifest, done, folder)


def load_sweep(folder: str | PathLike[str]) -> Sweep:
    """Open a sweep's folder, whether it ended, was interrupted or is still going."""
    manifest = _read_manifest(Path(folder))
    return Sweep(manifest, _records(Path(folder), manifest), Path(folder))


def write_comparison(folder: str | PathLike[str]) -> Path:
    """Write one self-contained HTML page on the runs that a sweep's folder holds so far."""
    return load_sweep(folder).save_report()


def record_file(folder: Path, run: Run) -> Path:
    return folder / "runs" / f"{run[0]}-{run[1]}.json"


def _records(folder: Path, manifest: dict[str, Any]) -> dict[Run, Record]:
    numbers = range(1, len(manifest["variants"]) + 1)
    runs = [(number, seed["seed"]) for number in numbers for seed in manifest["seeds"]]
    found = {run: read_record(record_file(folder, run), manifest["motefield"]) for run in runs}
    return {run: record for run, record in found.items() if record is not None}


def _read_manifest(folder: Path) -> dict[str, Any]:
    file = folder / "sweep.json"
    try:
        manifest = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"not a sweep's folder: {error.strerror}", file) from None
    except ValueError as error:
        raise InputError(f"is damaged: {error}", file, getattr(error, "lineno", None)) from None
    known = isinstance(manifest, dict) and manifest.get("format") == SWEEP_FORMAT
    if not (known and {"motefield", "plan", "keys", "variants", "seeds"} <= set(manifest)):
        raise InputError(f"is not a sweep of format {SWEEP_FORMAT}", file)
    return dict(manifest)


def _clear(folder: Path) -> None:
    """Remove a sweep's results. Anything else in the folder is the user's."""
    with writing(folder):
        for path in folder.glob("runs/*.json"):
            if re.fullmatch(r"\d+-\d+", path.stem):
                path.unlink()
        for path in folder.glob("variants/*/scenario.toml"):
            if path.parent.name.isdecimal():
                path.unlink()
        for name in ("runs.csv", "means.csv"):
            (folder / name).unlink(missing_ok=True)
