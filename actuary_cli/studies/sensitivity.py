"""`sensitivity`: how the capital moves with any setting, or from one programme to another."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from actuary_cli.capital.yearly_cost import YearlyCosts
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import (
    Overrides,
    Source,
    Sources,
    each_source,
    load_documents,
)
from actuary_cli.inputs.configuration.grid import parse_grid
from actuary_cli.inputs.files import Files
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Facts
from actuary_cli.reinsurance.party import parties_of
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.capital.request import Shorthand, settings_of
from actuary_cli.studies.capital.sweep import Point, Sweep, efficient
from actuary_cli.studies.capital.sweep_summary import headline_of, summary_of
from actuary_cli.studies.capital.tables import Estimates, scr_table
from actuary_cli.studies.sweeps import at_point, stacked
from actuary_cli.studies.workers import Progress, open_workers

NO_PART_IN_CAPITAL = ("plenos", "pool", "solvency")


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
    sweep = Sweep(points, files)

    found: dict[Point, pl.DataFrame] = {}
    with open_workers(jobs, scheduler, progress) as workers:
        for group in sweep.groups:
            found |= _assessed(sweep, group, workers)
    table = stacked([point.labels for point in points], [found[point] for point in points])
    if table["simulations"].is_null().all():
        shorthand.note_unused(scheduler, notes)
    keys, settings = list(points[0].labels), settings_of(points[0].document)
    configuration = {**points[0].document.resolved, "points": [point.labels for point in points]}
    summary = [*summary_of(table, keys, settings), Facts(sweep.facts, "The policy file")]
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


def _assessed(sweep: Sweep, points: Sequence[Point], workers: Workers) -> dict[Point, pl.DataFrame]:
    """The rows of some points on one book, with the programmes that no other beats marked as efficient."""
    document = points[0].document
    settings, measures = settings_of(document), document.configuration.capital.measures
    frames = []
    for _, assessment in sweep.assessments(points, workers):
        parties = [party for priced in assessment.priced_programmes for party in parties_of(priced).values()]
        with document.locating():
            estimates: Estimates = {name: assessment.measure(name, parties, settings) for name in measures}
        costs = YearlyCosts(assessment)
        for priced in assessment.priced_programmes:
            cost = sum(assessment.cost(priced, order) for order in range(len(priced.prices)))
            yearly = {name: float(sum(costs.on_model(name, priced))) for name in estimates}
            frames.append(
                scr_table(assessment, priced, estimates).with_columns(
                    expected_cost=pl.lit(cost, pl.Float64),
                    efficient=False,
                    yearly_cost=pl.col("measure").replace_strict(yearly),
                )
            )
    cedents = pl.concat(frames).filter(party="cedent").partition_by("measure", as_dict=True)
    marks = {
        name: efficient(rows["yearly_cost"].to_numpy(), rows["scr"].to_numpy()).tolist()
        for (name,), rows in cedents.items()
    }
    return {
        point: frame.with_columns(
            efficient=pl.col("measure").replace_strict({name: each[row] for name, each in marks.items()})
        )
        for row, (point, frame) in enumerate(zip(points, frames, strict=True))
    }
