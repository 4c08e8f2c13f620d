"""`simulate-scr`: the capital of the gross book, the cedent and the reinsurer."""

import math
from collections.abc import Iterable, Mapping

import polars as pl
from pydantic import TypeAdapter, ValidationError

from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.standard_formula.requirement import RegulatoryFigures, regulatory_figures
from actuary_cli.capital.yearly_cost import YearlyCosts
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Document, Overrides, Source, Sources, load_document
from actuary_cli.inputs.configuration.schema.solvency import SolvencyRatio
from actuary_cli.inputs.files import Files
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import money
from actuary_cli.reinsurance.party import Party, parties_of
from actuary_cli.studies.capital import tables as build
from actuary_cli.studies.capital.regulatory_tables import regulatory_tables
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
    min_solvency_ratio: float | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Measure the capital before and after reinsurance.

    Our own model gives the tables `scr`, `distribution`, `treaties` and, under the one-year measure,
    `contributions`. The standard formula gives `standard_formula`, `standard_formula_treaties`,
    `lapse_shocks` and `capital_projection`, with `counterparties` and `solvency` where their inputs exist.
    `breach` says if the cedent needs more than `max_scr` under any measure of our own model, or if its
    solvency ratio is below `min_solvency_ratio`.
    """
    if max_scr is not None and not 0 <= max_scr < math.inf:
        raise InputError(f"{max_scr:g} is not an amount of capital; give 0 or more", key="--max-scr")
    notes, shorthand = Notes(), Shorthand(measures, method, simulations, seed, confidence)
    document = shorthand.applied_to(load_document(config, treaty, overrides, notes=notes))
    configuration, settings = document.configuration, settings_of(document)
    lowest = _lowest_ratio(min_solvency_ratio, document)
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
        figures = regulatory_figures(assessment, case.regulation)[0]
        tables = {
            "scr": build.scr_table(assessment, priced, estimates),
            "distribution": build.distribution_table(priced, estimates, settings),
            **regulatory_tables(figures, case.regulation.insurer),
            **_relief_tables(assessment, estimates, figures),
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
        summary_of(case, tables, figures, settings),
        document.resolved,
        notes,
        settings.seed,
        breach=" ".join(filter(None, [_too_much(tables["scr"], max_scr), _too_weak(tables, lowest)])) or None,
    )


def _relief_tables(
    assessment: Assessment, estimates: build.Estimates, figures: RegulatoryFigures
) -> dict[str, pl.DataFrame]:
    priced, costs = assessment.priced_programmes[0], YearlyCosts(assessment)
    stages = [Party.cedent(priced, treaties) for treaties in range(len(priced.prices) + 1)]
    on_model = [
        build.relief_table(
            assessment, priced, name, [found[party].scr for party in stages], costs.on_model(name, priced)
        )
        for name, found in estimates.items()
    ]
    capital, yearly = [stage.capital for stage in figures.stages], costs.on_standard_formula(priced, figures)
    on_formula = build.relief_table(assessment, priced, "standard-formula", capital, yearly)
    return {"treaties": pl.concat(on_model), "standard_formula_treaties": on_formula}


def _lowest_ratio(given: float | str | None, document: Document) -> float | None:
    if given is None:
        return None
    try:
        ratio: float = TypeAdapter(SolvencyRatio).validate_python(given)
    except ValidationError as error:
        why = error.errors()[0].get("ctx", {}).get("error", f"{given} is not a ratio; give one such as 150%")
        raise InputError(str(why), key="--min-solvency-ratio") from None
    solvency = document.configuration.solvency
    if solvency is None or solvency.own_funds is None:
        raise InputError(
            "there is no ratio without own funds; add solvency.own_funds", key="--min-solvency-ratio"
        )
    return ratio


def _too_weak(tables: Mapping[str, pl.DataFrame], lowest: float | None) -> str | None:
    if lowest is None:
        return None
    _, own_funds, scr, ratio = tables["solvency"].filter(party="cedent").row(0)
    if own_funds >= lowest * scr:
        return None
    found = "own funds are negative" if ratio is None else f"solvency ratio is {ratio:.1%}"
    return f"The cedent's {found}, below the limit of {lowest * 100:g}%."


def _too_much(scr: pl.DataFrame, limit: float | None) -> str | None:
    needs = scr.filter(pl.col("party") == "cedent").select("measure", "scr").rows()
    over = [
        f"{money(amount)} ({measure})" for measure, amount in needs if limit is not None and amount > limit
    ]
    return f"The cedent needs {' and '.join(over)}, above the limit of {limit:,.12g}." if over else None
