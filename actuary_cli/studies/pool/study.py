"""`pool`: what it costs to guarantee the fund of a self-insured collective."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from actuary_cli.applications.pool.closed import price_closed
from actuary_cli.applications.pool.entries import admit
from actuary_cli.applications.pool.members import members_of
from actuary_cli.applications.pool.paths import SimulationPlan
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Document, Overrides, Source, Sources, load_document
from actuary_cli.inputs.configuration.grid import parse_grid
from actuary_cli.inputs.files import Files
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Block, Facts
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.pool.notes import take_notes
from actuary_cli.studies.pool.plan import PoolPlan, plan_pool
from actuary_cli.studies.pool.summary import headline, summary, sweep_summary
from actuary_cli.studies.pool.tables import pool_tables
from actuary_cli.studies.sweeps import at_point, stacked
from actuary_cli.studies.workers import Progress, open_workers

TITLE = "Claims-difference reinsurance"
UNUSED_KEYS = {"best_estimate", "capital", "plenos", "treaties", "expenses", "zillmer"}


@dataclass(frozen=True)
class _Run:
    tables: Mapping[str, pl.DataFrame]
    headline: Mapping[str, Any]
    summary: Sequence[Block]
    seed: int | None


def pool(
    config: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    vary: Mapping[str, Any] | Iterable[str] = (),
    simulations: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Price the reinsurance that tops a collective's fund up to its reserves and solvency margin.

    The tables are `pool`, `costs`, `fund` and `entries`, with `entrants` and `ruin_cover` where those are
    set. `vary` maps dotted keys to values, or lists `KEY=VALUES`; each table then starts with those keys.
    """
    notes = Notes()
    files, points = Files(notes), parse_grid(vary)
    options = {"pool.simulations": simulations, "pool.seed": seed}
    given = {key: value for key, value in options.items() if value is not None}
    _refuse_idle_keys(points[0], given)
    document = load_document(config, treaty, overrides, notes=notes).with_values(given)
    # A mistake at the last point of a sweep should not wait for all the others to run.
    facts = [_plan(document, point, files).books[0].facts for point in points]
    with open_workers(jobs, scheduler, progress) as workers:
        runs = [
            _run(_plan(document, point, files), _labelled(workers, number, len(points)), notes)
            for number, point in enumerate(points, start=1)
        ]
    run, configuration = runs[0], document.resolved
    if points[0]:
        run, configuration = _side_by_side(points, runs), {**configuration, "points": points}
    blocks = [*run.summary, Facts(facts[0], "The policy file")]
    return Result("pool", TITLE, run.tables, run.headline, blocks, configuration, notes, run.seed)


def _refuse_idle_keys(varied: Iterable[str], given: Mapping[str, int]) -> None:
    for key in varied:
        steps = key.split(".")
        if UNUSED_KEYS & set(steps[2:] if steps[0] in ("products", "models") else steps):
            raise InputError(f"--vary {key} has no effect on `pool`; vary a key of pool, basis or policies")
        if key in given:
            raise InputError(f"--vary {key} and --{steps[-1]} both set it; keep one")


def _plan(document: Document, point: Mapping[str, Any], files: Files) -> PoolPlan:
    with at_point(point):
        changed = document.with_values(point) if point else document
        with changed.locating():
            return plan_pool(changed.configuration, files)


def _labelled(workers: Workers, number: int, points: int) -> Workers:
    prefix = f"Point {number} of {points}: " if points > 1 else ""
    return replace(workers, progress=lambda label, done, total: workers.progress(prefix + label, done, total))


def _run(plan: PoolPlan, workers: Workers, notes: Notes) -> _Run:
    setting = plan.setting
    simulation = SimulationPlan(
        setting.seed, setting.simulations, workers, approximate=setting.approximation == "auto"
    )
    intakes = {year: members_of(book, workers) for year, book in plan.books.items()}
    pricing = price_closed(intakes.pop(0), plan.cover, setting.loadings, simulation, plan.ruin)
    entries = admit(pricing, intakes, setting.entry_rule, setting.composition == "simulated", simulation)
    take_notes(plan, pricing, entries, simulation, notes)
    tables = pool_tables(plan, pricing, entries)
    return _Run(tables, headline(plan, pricing, tables), summary(plan, pricing, tables), setting.seed)


def _side_by_side(points: Sequence[Mapping[str, Any]], runs: Sequence[_Run]) -> _Run:
    tables = {
        name: stacked(points, [run.tables.get(name, pl.DataFrame()) for run in runs])
        for name in dict.fromkeys(name for run in runs for name in run.tables)
    }
    figures = stacked(points, [pl.DataFrame([run.headline]) for run in runs])
    blocks = sweep_summary(figures, list(points[0]), tables["entries"])
    seed = runs[0].seed if len({run.seed for run in runs}) == 1 else None
    return _Run(tables, {"points": figures.to_dicts()}, blocks, seed)
