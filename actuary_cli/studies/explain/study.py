"""`explain`: how the figures of one policy arise, payment by payment."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from actuary_cli.capital.assessment import Assessment
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Book
from actuary_cli.contracts.cash_flows import Flows, added
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.trace import payments_of
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Overrides, Source, Sources, load_document
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs
from actuary_cli.inputs.wording import quoted, suggestion
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.reinsurance.position import Cession
from actuary_cli.reinsurance.settlement import PricedProgramme
from actuary_cli.studies.case import Case
from actuary_cli.studies.explain.summary import summary_of
from actuary_cli.studies.policy_dates import date_after
from actuary_cli.studies.price.policies import cession_figures, policy_figures
from actuary_cli.studies.workers import Progress, open_workers

IDS_COMPARED = 5000


def explain(
    config: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    policy: str | int,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Show every payment that the policy with the id `policy` is expected to bring.

    The table `trace` has a row for each payment and party, per life and with outgo positive. The present
    values of the `gross` rows add up to the best estimate in the table `policy`. `cessions` has each
    treaty's share.
    """
    notes = Notes()
    document = load_document(config, treaty, overrides, notes=notes)
    configuration = document.configuration
    case = Case.load(document, Files(notes), Needs.of([configuration], whole_lives=False))
    left_out = sum(sum(each.get("policies_left_out", {}).values()) for each in notes.inputs.values())
    row = _row_of(case.book, str(policy), left_out)
    chunk = case.book.chunk_of(row)
    index, block = next(pair for pair in enumerate(chunk) if row in pair[1].rows)
    own = int(np.flatnonzero(block.rows == row)[0])
    with open_workers(jobs, progress=progress) as workers:
        assessment = case.assessment(workers, notes)
        priced = assessment.priced_programmes[0] if case.programme.treaties else None
    cessions = {
        order: taken[index]
        for order, taken in enumerate(case.programme.cessions(chunk))
        if index in taken and (taken[index].in_scope is None or np.asarray(taken[index].in_scope)[own])
    }
    expectation = Expectation(block, block.best_estimate)
    figures = pl.DataFrame(policy_figures(expectation, assessment.portfolio.market))[own]
    trace = _dated(
        pl.concat(_parties(assessment, expectation, own, priced, cessions)),
        block,
        own,
        configuration.valuation_date,
    )
    tables = {
        "trace": trace,
        "policy": case.book.policies[row].select("id", "product").hstack(figures),
        "cessions": _shares(priced, cessions, own, trace),
    }
    if priced and any(priced.programme.treaties[order].clauses for order in cessions):
        notes.assume(
            "What a treaty pays on the total of a year or an event belongs to no single policy, and "
            "is not in the trace."
        )
    headline = {
        **tables["policy"].row(0, named=True),
        "treaties": tables["cessions"].rows_by_key("treaty", named=True, unique=True),
    }
    summary = summary_of(case, block, own, tables)
    return Result("explain", f"Policy {headline['id']}", tables, headline, summary, document.resolved, notes)


def _row_of(book: Book, policy: str, left_out: int) -> int:
    ids = book.policies["id"]
    row = ids.index_of(policy)
    if row is None:
        source = book.source.partition("{line}")[0].removesuffix("line ").removesuffix("row ").rstrip(" ,.")
        alike = ids.filter(
            ids.str.to_lowercase().str.contains(policy.lower().strip().lstrip("0"), literal=True)
        )
        hint = suggestion(policy, (alike if len(alike) else ids).head(IDS_COMPARED))
        if left_out:
            hint = f"it may be among the {left_out:,} that have left or expired, or else {hint}"
        raise InputError(
            f"no policy in force in {source} has the id {quoted(policy)}; {hint}", key="--policy"
        )
    return row


def _parties(
    assessment: Assessment,
    expectation: Expectation,
    own: int,
    priced: PricedProgramme | None,
    cessions: dict[int, Cession],
) -> Iterator[pl.DataFrame]:
    """The cedent's rows are the gross ones, and the reinsurer's with the other sign."""

    def rows(flows: Flows, treaty: str | None) -> pl.DataFrame:
        found = payments_of(expectation, flows, assessment.portfolio.market, own)
        return found.with_columns(treaty=pl.lit(treaty, pl.String))

    gross = rows(expectation.block.gross, None)
    yield gross.with_columns(party=pl.lit("gross"))
    if priced is None:
        return
    yield gross.with_columns(party=pl.lit("cedent"))
    for order, cession in cessions.items():
        known = (
            (event, amounts.scaled(priced.constant(factor)))
            for (factor, event), amounts in cession.entries.items()
            if all(symbol.subject is None for symbol in factor)
        )
        ceded = rows(added(known), priced.programme.treaties[order].name)
        yield ceded.with_columns(party=pl.lit("reinsurer"))
        yield ceded.with_columns(-pl.col("amount", "present_value"), party=pl.lit("cedent"))


def _dated(trace: pl.DataFrame, block: PolicyBlock, own: int, valuation: date | None) -> pl.DataFrame:
    """Dates are counted in months from the issue date or, without one, from the day after the valuation."""
    policy, time = block.book.row(int(block.rows[own]), named=True), trace["time"].to_numpy()
    start, years = policy["issue_date"], time + policy["duration"] + policy["year_fraction"]
    if start is None and valuation is not None:
        start, years = valuation + timedelta(1), time
    dates = pl.Series([start] * len(time), dtype=pl.Date)
    dates = date_after(dates, years) if start is not None and len(time) else dates
    order = pl.col("party").replace_strict({"gross": 0, "cedent": 1, "reinsurer": 2})
    return (
        trace.with_columns(
            date=dates,
            age=pl.when(pl.col("life") == 1).then(policy["age"]).otherwise(policy["age_2"]) + pl.col("row"),
            discount=pl.col("present_value") / (pl.col("amount") * pl.col("probability")),
            policy_year=policy["duration"] + pl.col("row") + 1,
        )
        .sort(order, pl.col("time").round(9), "row", maintain_order=True)
        .select(
            "date",
            "time",
            "age",
            "party",
            "kind",
            "amount",
            "probability",
            "discount",
            "present_value",
            "policy_year",
            "life",
            "rider",
            "treaty",
        )
    )


def _shares(
    priced: PricedProgramme | None, cessions: dict[int, Cession], own: int, trace: pl.DataFrame
) -> pl.DataFrame:
    names = ("ceded_share", "ceded_sum", "ceded_premium", "handed_over", "recoverable")
    rows = []
    for order, cession in cessions.items():
        assert priced
        name, figures = priced.programme.treaties[order].name, cession_figures(cession, priced)
        handed_over = np.broadcast_to(cession.handed_over, cession.left.kept.shape)[own]
        recoverable = trace.filter(party="reinsurer", treaty=name)["present_value"].sum()
        rows.append((name, *(figures[column][own] for column in names[:3]), handed_over, recoverable))
    return pl.DataFrame(rows, {"treaty": pl.String, **dict.fromkeys(names, pl.Float64)}, orient="row")
