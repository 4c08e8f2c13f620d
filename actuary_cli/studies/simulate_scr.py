"""`simulate-scr`: the capital of the gross book, the cedent and the reinsurer."""

import math
from collections.abc import Iterable

import polars as pl

from actuary_cli.capital.standard_formula.life import standard_formula
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Overrides, Source, Sources, load_document
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.regulation import load_parameters
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import money
from actuary_cli.reinsurance.party import Party, parties_of
from actuary_cli.studies.capital import tables as build
from actuary_cli.studies.capital.request import Shorthand, settings_of
from actuary_cli.studies.capital.summary import headline_of, summary_of
from actuary_cli.studies.case import Case
from actuary_cli.studies.workers import Progress, open_workers


def simulate_scr(
    config: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    measures: str | Iterable[str] = (),
    method: str | None = None,
    simulations: int | None = None,
    seed: int | None = None,
    confidence: float | str | None = None,
    max_scr: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Measure the capital before and after reinsurance.

    The tables are `scr`, `distribution`, `standard_formula`, `treaties` and, under the one-year measure,
    `contributions`. If the cedent needs more than `max_scr` under any measure, `breach` says so.
    """
    if max_scr is not None and not 0 <= max_scr < math.inf:
        raise InputError(f"{max_scr:g} is not an amount of capital; give 0 or more", key="--max-scr")
    notes, shorthand = Notes(), Shorthand(measures, method, simulations, seed, confidence)
    document = shorthand.applied_to(load_document(config, treaty, overrides, notes=notes))
    configuration, settings = document.configuration, settings_of(document)
    capital, case = configuration.capital, Case.load(document, Files(notes))
    with open_workers(jobs, scheduler, progress) as workers, document.locating():
        assessment = case.assessment(workers, notes)
        priced = assessment.priced_programmes[0]
        main = list(parties_of(priced).values())
        parties = [*main, *(Party.cedent(priced, treaties) for treaties in range(len(priced.prices)))]
        split = len(main) if capital.contributions else 0
        estimates: build.Estimates = {
            name: assessment.measure(name, parties, settings, split) for name in capital.measures
        }
        parameters = load_parameters(configuration.valuation_date)
        modules = standard_formula(assessment.expected, Party.cedent(priced), parameters)
        tables = {
            "scr": build.scr_table(assessment, priced, estimates),
            "distribution": build.distribution_table(priced, estimates, settings),
            "standard_formula": build.standard_formula_table(*modules),
            "treaties": build.relief_table(assessment, priced, estimates),
        }
    if split and "one-year" in estimates:
        tables["contributions"] = build.contribution_table(
            case.book.policies["id"], priced, estimates["one-year"]
        )
    simulated = tables["scr"]["simulations"].is_not_null().any()
    if not simulated:
        shorthand.note_unused(scheduler, notes)
    return Result(
        "simulate-scr",
        "Solvency capital",
        tables,
        headline_of(case, tables, settings),
        summary_of(case, tables, settings),
        document.resolved,
        notes,
        settings.seed,
        breach=_breach(tables["scr"], max_scr),
    )


def _breach(scr: pl.DataFrame, limit: float | None) -> str | None:
    needs = scr.filter(pl.col("party") == "cedent").select("measure", "scr").rows()
    over = [
        f"{money(amount)} ({measure})" for measure, amount in needs if limit is not None and amount > limit
    ]
    return f"The cedent needs {' and '.join(over)}, above the limit of {limit:,.12g}." if over else None
