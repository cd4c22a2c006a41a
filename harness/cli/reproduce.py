"""`motefield reproduce`."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..text.wording import counted
from ..views import FIGURE_FOLDER
from .options import Json, Overwrite, warn
from .report import Format
from .sweep import Jobs, Scheduler, counting, report_errors, resumable


def command(
    paper: Annotated[
        str,
        typer.Argument(
            metavar="PAPER",
            help="watershed, rps-lb, rp-mr-ms, multi-rp, sojourn, leach, or all. "
            "leach is always emulated, and is among all only with --radio.",
        ),
    ],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer claims and seeds.")] = False,
    radio: Annotated[bool, typer.Option("--radio", help="Emulate, scaled down.")] = False,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="How many seeds. Each paper has a default.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the sweeps here, and resume from it.")
    ] = None,
    figures: Annotated[
        list[Format] | None,
        typer.Option(case_sensitive=False, help="Also draw the paper's figures, under --out."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Repeat a paper's comparisons, and say which of its claims hold."""
    from ..studies.papers import reproduction
    from ..studies.papers.catalogue import PAPERS
    from ..studies.papers.claims import RULE, STORED_RULE
    from ..studies.papers.judging import Runs, judge
    from ..studies.sweeps.running import run_design
    from ..text.writing import json_text, write_whole

    if figures and out is None:
        raise InputError("--figures needs a folder to save them in; add --out DIR")
    heading = {"format": reproduction.REPRODUCTION_FORMAT, "rule": STORED_RULE}
    judged, failed = [], False
    for name in reproduction.chosen_papers(paper, radio):
        emulated = radio or PAPERS[name].emulated
        chosen = reproduction.narrowed(
            PAPERS[name], quick=quick, radio=emulated, seeds=seeds, figures=bool(figures)
        )
        folder = None if out is None else out / (name + "-radio" * emulated + "-quick" * quick)
        sweeps = []
        with resumable(out):
            for part, design in reproduction.designs_of(chosen, emulated).items():
                with counting(f"runs of {name} {part}".strip()) as progress:
                    done = run_design(
                        design,
                        None if folder is None else folder / part,
                        overwrite=overwrite,
                        jobs=jobs,
                        scheduler=scheduler,
                        progress=progress,
                    )
                sweeps.append(done)
        judged.append({"paper": name, **judge(chosen, sweeps)})
        if folder is not None:
            write_whole(folder / "claims.json", json_text({**heading, "papers": judged[-1:]}))
        if not as_json:
            _print_claims(judged[-1])
        for done in sweeps:
            failed |= report_errors(done)
        if figures and folder is not None:
            from ..studies.papers.figures import save_figures

            kinds, runs = [kind.value for kind in figures], Runs(chosen, sweeps)
            for path in save_figures(chosen, runs, folder / FIGURE_FOLDER, kinds):
                print(path, file=sys.stderr if as_json else sys.stdout)
            lacking = [plot.number for plot in chosen.plots if not chosen.interpretations(plot)]
            warn([f"Fig. {number} of {name} is drawn only without --radio" for number in lacking])
            warn([f"{name} has no figures to draw"] * (not chosen.plots))
    sys.stdout.write(json_text({**heading, "papers": judged}) if as_json else f"{RULE}\n")
    raise typer.Exit(int(failed))


def _print_claims(judged: dict[str, Any]) -> None:
    from .terminal import print_table

    level = "over the radio" if judged["level"] == "radio" else "at flow level"
    rows = [row for claim in judged["claims"] for row in _rows(claim, judged["seeds"])]
    title = f"{judged['paper']}, {level}, {judged['seeds']} seeds"
    print_table((title, "needs", "ratio (95% interval)", "verdict"), rows)
    print("", *judged["notes"], sep="\n")


def _rows(claim: dict[str, Any], seeds: int) -> Iterator[tuple[str, str, str, str]]:
    """Each interpretation gets a row of its own, unless the claim holds under all of them."""
    text, need = f"{claim['claim']} ({claim['source']})", claim["need"]["text"]
    interpretations = claim["readings"]
    said = claim["verdict"].replace(
        "fails", f"not reproduced under {counted(len(interpretations), 'interpretation')}"
    )
    if len(interpretations) == 1:
        yield text, need, _figure(claim, seeds), said
    elif claim["verdict"] == "holds":
        text += f", under all {len(interpretations)} interpretations"
        yield text, need, _figure(claim, seeds), "holds"
    else:
        if claim["depends_on"]:
            text += f": depends on {'; '.join(claim['depends_on'])}"
        yield text, need, "", said
        for interpretation in interpretations:
            options = ", ".join(interpretation["choices"].values())
            yield (
                f"  - {options}",
                "",
                _figure(interpretation, seeds),
                f"({interpretation['verdict'].replace('fails', 'not reproduced')})",
            )


def _figure(claim: dict[str, Any], seeds: int) -> str:
    from ..studies.sweeps.wording import rounded

    ratio, low, high = claim["ratio"], claim["low"], claim["high"]
    if low is None:
        text = "-" if ratio is None else f"{ratio:.2f}"
    else:
        # A geometric mean is nearer to its lower end. An interval of no width gets two decimals.
        half = 0.1 if math.isclose(low, ratio) else ratio - low
        text = "{} ({} to {})".format(*rounded((ratio, low, high), half))
    return text if claim["pairs"] == seeds else f"{text}, {claim['pairs']} of {seeds} seeds"
