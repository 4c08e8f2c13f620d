"""`sensitivity`: how the capital moves with any setting, or from one programme to another."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import (
    Document,
    Overrides,
    Source,
    Sources,
    each_source,
    load_documents,
)
from actuary_cli.inputs.configuration.grid import parse_grid
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.reinsurance.party import parties_of
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.capital.request import Shorthand, settings_of
from actuary_cli.studies.capital.sweep_summary import headline_of, summary_of
from actuary_cli.studies.capital.tables import Estimates, scr_table
from actuary_cli.studies.case import Case
from actuary_cli.studies.sweeps import at_point, stacked
from actuary_cli.studies.workers import Progress, open_workers

# Each programme assessed together holds a weight for every policy, so beyond this many they take turns.
WEIGHTS_HELD = 25_000_000
NO_PART_IN_CAPITAL = ("plenos", "pool")


@dataclass(frozen=True, eq=False)
class Point:
    labels: Mapping[str, Any]
    document: Document

    @property
    def setting(self) -> str:
        """Points that differ only in their treaties have the same."""
        return self.document.configuration.model_dump_json(exclude={"treaties"})


def sensitivity(
    config: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    vary: Mapping[str, Any] | Iterable[str] = (),
    compare: Sources = (),
    measures: str | Iterable[str] = (),
    method: str | None = None,
    simulations: int | None = None,
    seed: int | None = None,
    confidence: float | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Measure the capital at every point of a grid, for each programme in `compare`.

    `vary` maps dotted keys to their values, or lists `KEY=a,b,c` and `KEY=start:stop:step`. Each file in
    `compare` follows those in `treaty`. The table is `sensitivity`.
    """
    notes, shorthand = Notes(), Shorthand(measures, method, simulations, seed, confidence)
    files, grid, rivals = Files(notes), parse_grid(vary), _named(each_source(compare))
    _check_request(grid[0], rivals, shorthand)
    documents = load_documents(config, treaty, list(rivals.values()) or [()], overrides, notes=notes)
    programmes = [{"programme": name} for name in rivals] or [{}]
    points = []
    for labels, document in zip(programmes, map(shorthand.applied_to, documents), strict=True):
        for values in grid:
            with at_point(values):
                points.append(Point({**labels, **values}, document.with_values(values)))
    groups: dict[str, list[Point]] = {}
    for point in points:
        groups.setdefault(point.setting, []).append(point)
    needs = Needs.of([point.document.configuration for point in points])
    for point in (point for group in groups.values() for point in group):
        with at_point(point.labels):
            settings_of(point.document)
            Case.load(point.document, files, needs)

    found: dict[Point, pl.DataFrame] = {}
    with open_workers(jobs, scheduler, progress) as workers:
        for group in groups.values():
            found |= _with_efficiency(_assessed(group, files, needs, workers))
    table = stacked([point.labels for point in points], [found[point] for point in points])
    if table["simulations"].is_null().all():
        shorthand.note_unused(scheduler, notes)
    keys, settings = list(points[0].labels), settings_of(points[0].document)
    configuration = {**points[0].document.resolved, "points": [point.labels for point in points]}
    summary = summary_of(table, keys, settings)
    return Result(
        "sensitivity",
        "Sensitivity of the capital",
        {"sensitivity": table},
        headline_of(table, keys),
        summary,
        configuration,
        notes,
        settings.seed,
    )


def _named(sources: Sequence[Source]) -> dict[str, Source]:
    """A file goes by its name, or by its whole path if two have the same name."""
    for name_of in (lambda path: path.stem, str):
        names = [
            f"programme {number}" if isinstance(source, Mapping) else name_of(Path(source))
            for number, source in enumerate(sources, start=1)
        ]
        if len(set(names)) == len(names):
            return dict(zip(names, sources, strict=True))
    raise InputError("a file is given twice; list each once", key="--compare")


def _check_request(keys: Iterable[str], rivals: Mapping[str, Source], shorthand: Shorthand) -> None:
    if not (keys or rivals):
        raise InputError(
            "Nothing is varied. Add --vary KEY=VALUES, such as treaties.0.retention=50000:200000:50000, or "
            "--compare FILE."
        )
    for key in keys:
        if key in shorthand.values():
            raise InputError(f"--vary {key} contradicts the option that fixes it; drop one of them")
        if key.split(".")[0] in NO_PART_IN_CAPITAL:
            raise InputError(
                f"--vary {key} cannot move the capital; those settings belong to another command"
            )


def _assessed(
    points: Sequence[Point], files: Files, needs: Needs, workers: Workers
) -> dict[Point, pl.DataFrame]:
    """Points on one book share its projections and its paths."""
    document, cases = points[0].document, [Case.load(point.document, files, needs) for point in points]
    settings, size = settings_of(document), max(WEIGHTS_HELD // cases[0].book.policies.height, 1)
    frames = []
    for first in range(0, len(cases), size):
        assessment = cases[0].assessment(
            workers, files.notes, [case.programme for case in cases[first : first + size]]
        )
        parties = [party for priced in assessment.priced_programmes for party in parties_of(priced).values()]
        with document.locating():
            estimates: Estimates = {
                name: assessment.measure(name, parties, settings)
                for name in document.configuration.capital.measures
            }
        for priced in assessment.priced_programmes:
            cost = sum(assessment.cost(priced, place) for place in range(len(priced.prices)))
            frames.append(
                scr_table(assessment, priced, estimates).with_columns(expected_cost=pl.lit(cost, pl.Float64))
            )
    return dict(zip(points, frames, strict=True))


def _with_efficiency(frames: Mapping[Point, pl.DataFrame]) -> dict[Point, pl.DataFrame]:
    """Mark the programmes on one book that no other beats on both expected cost and the cedent's capital."""
    cedents = pl.concat(frames.values()).filter(pl.col("party") == "cedent")
    marked = {}
    for point, frame in frames.items():
        unbeaten = {}
        for measure, capital, cost in (
            frame.filter(pl.col("party") == "cedent").select("measure", "scr", "expected_cost").rows()
        ):
            others = cedents.filter(pl.col("measure") == measure)
            # Differences of round-off, as between fairly priced treaties, are ties.
            slack = 1e-9 * (abs(capital) + abs(cost))
            more_capital, more_cost = others["scr"] - capital, others["expected_cost"] - cost
            as_good = (more_capital <= slack) & (more_cost <= slack)
            unbeaten[measure] = not (as_good & ((more_capital < -slack) | (more_cost < -slack))).any()
        marked[point] = frame.with_columns(efficient=pl.col("measure").replace_strict(unbeaten))
    return marked
