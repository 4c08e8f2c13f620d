"""`accounts`: the bordereaux and each reinsurer's account of the proportional treaties, for a period."""

from collections.abc import Iterable
from datetime import date
from os import PathLike

import polars as pl

from actuary_cli.applications.cents import to_cents
from actuary_cli.basis.lookup import stored_as
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Document, Overrides, Source, Sources, load_document
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.treaties import ProportionalSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs
from actuary_cli.inputs.loaders.claims import read_claims
from actuary_cli.inputs.loaders.policies.clock import anniversary
from actuary_cli.inputs.loaders.policies.rows import read_policies
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import counted
from actuary_cli.reinsurance.proportional import Proportional
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.accounts.bordereau import bordereau, policy_years
from actuary_cli.studies.accounts.cessions import MAIN_COVER, Versions
from actuary_cli.studies.accounts.claims import booked_claims, recoveries, warn_of_claims
from actuary_cli.studies.accounts.in_force import in_force_table, movements
from actuary_cli.studies.accounts.omissions import name_omissions, warn_of_missing_claims
from actuary_cli.studies.accounts.period import BOOKED, EXIT, Period, with_cover_dates
from actuary_cli.studies.accounts.statements import RESERVED, Statements
from actuary_cli.studies.accounts.summary import headline_of, summary_of
from actuary_cli.studies.workers import Progress, open_workers


def accounts(
    config: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    start: date | str,
    end: date | str,
    claims: str | PathLike[str] | None = None,
    pass_on: str | Iterable[str] = (),
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Draw up the proportional treaties' accounts from `start` to `end`, both included.

    The tables are `accounts`, `bordereau`, `claims` and `in_force`. `pass_on` names columns of the policy
    file to add to the two bordereaux. Written as `xlsx`, the result has a workbook for each reinsurer too.
    """
    notes, period = Notes(), Period.of(start, end)
    document = _at_a_date(load_document(config, treaty, overrides, notes=notes), period, notes)
    headers = list(dict.fromkeys([pass_on] if isinstance(pass_on, str) else pass_on))
    for header in sorted(RESERVED.intersection(headers)):
        raise InputError(f"the bordereaux have a column {header} already; leave it out", key="--pass-on")
    with open_workers(jobs, progress=progress) as workers:
        statements, facts = _drawn_up(document, period, claims, headers, workers, notes)
    tables = statements.tables()
    headline = headline_of(tables, period)
    terms = (
        ("Treaty", f"{each.name}: {each.main_terms()}{f', on {each.scope}' * bool(each.scope)}")
        for each in statements.treaties.values()
    )
    return Result(
        "accounts",
        "Reinsurance accounts",
        tables,
        headline,
        summary_of(tables, headline, [*facts, *terms]),
        document.resolved,
        notes,
        workbooks=statements.workbooks(),
    )


def _drawn_up(
    document: Document,
    period: Period,
    claims: str | PathLike[str] | None,
    headers: list[str],
    workers: Workers,
    notes: Notes,
) -> tuple[Statements, list[tuple[str, str]]]:
    """Every line of the period, and what became of the rows of the policy file."""
    configuration, files = document.configuration, Files(notes)
    with document.locating():
        valuation = _checked(configuration, period)
        needs = Needs.of([configuration], headers, whole_lives=False)
        assert configuration.policies is not None
        read = read_policies(
            configuration.policies, configuration, files, "policies", needs.columns, keep_exits=True
        )
        policies = _with_kinds(with_cover_dates(read, notes), configuration)
        reported, source = read_claims(claims, policies, configuration, files)
        policies = _with_late_deaths(_with_lapses(policies, reported), reported)

        versions = Versions(policies, valuation)
        instalments = any(getattr(each, "cover", None) == "original-terms" for each in configuration.treaties)
        years = versions.in_years(policy_years(policies, period, instalments))
        moved, booked = movements(policies, versions, period), booked_claims(reported, policies, period)
        covered = pl.col("reason").is_null()
        booked = pl.concat(
            [versions.in_years(booked.filter(covered)), booked.filter(~covered)], how="diagonal"
        )
        cessions = versions.ceded(read, configuration, files, needs, workers, booked["version"].drop_nulls())

    treaties = {
        order: each
        for order, each in enumerate(cessions.programme.treaties)
        if isinstance(each, Proportional)
    }
    premiums, recovered = (
        bordereau(years, cessions, period, policies["id"]),
        recoveries(booked, cessions, list(treaties)),
    )
    warn_of_claims(recovered, premiums, configuration, period, source, notes)
    name_omissions(cessions, treaties, moved, policies, notes)
    warn_of_missing_claims(cessions, moved, policies, reported, period, notes)
    if later := reported.height - booked.height:
        notes.assume(f"Reported outside the period, and so left out: {counted(later, 'claim')}.")
    known = policies.select("id", *map(stored_as, headers))
    premiums = premiums.with_columns(pl.Series("ceded_sum", to_cents(premiums["ceded_sum"].to_numpy())))
    recovered = recovered.drop("id").with_columns(pl.col("cover").replace(MAIN_COVER, None))
    lines = {
        "bordereau": premiums.hstack(known[premiums["policy"]]),
        "claims": recovered.hstack(known[recovered["policy"]]).sort("order", "date", "id", "cover"),
        "in_force": in_force_table(moved, policies["count"], cessions, list(treaties)),
    }
    ignored = [fact for fact in read.rows.facts() if fact[0] != "Rows"]
    facts = [("Rows", f"{policies.height:,} read, with those that have left"), *ignored]
    return Statements(treaties, lines, headers, period), facts


def _at_a_date(document: Document, period: Period, notes: Notes) -> Document:
    """Ages and current amounts in the file are those of the valuation date, or else of the period's end."""
    if document.configuration.valuation_date:
        return document
    notes.assume(f"With no valuation_date, any ages and current amounts are taken as those of {period.last}.")
    return document.with_values({"valuation_date": period.last})


def _checked(configuration: Configuration, period: Period) -> date:
    """Gives the valuation date."""
    valuation = configuration.valuation_date
    assert valuation is not None
    if configuration.policies is None:
        raise InputError("is missing; name a file, as in `policies: book.csv`", key="policies")
    if configuration.dates != "exact":
        raise InputError("an account bills each premium on its own day; set it to exact", key="dates")
    if not any(isinstance(each, ProportionalSetting) for each in configuration.treaties):
        raise InputError("there is no quota share or surplus to account for; add one with -t", key="treaties")
    for order, setting in enumerate(configuration.treaties):
        if setting.from_age == "life-expectancy":
            raise InputError(
                "that age moves with the valuation date; give the one fixed in the contract",
                key=f"treaties.{order}.from_age",
            )
        ends = setting.years and anniversary(pl.Series([valuation]), setting.years).item()
        if ends and ends < period.last and isinstance(setting, ProportionalSetting):
            raise InputError(
                f"the treaty ends on {ends}, before the period does; end the period then",
                key=f"treaties.{order}.years",
            )
    return valuation


def _with_kinds(policies: pl.DataFrame, configuration: Configuration) -> pl.DataFrame:
    kind = pl.col("product").replace({name: each.kind for name, each in configuration.products.items()})
    single = (pl.col("premium_term") == 1).fill_null(kind == "annuity") & (kind != "renewable-term")
    return policies.with_columns(ends_on_a_claim=~kind.is_in(["annuity", "multistate"]), single=single)


def _with_lapses(policies: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    """An exit with no status is a lapse, unless there is a claim for that day."""
    on_its_exit = claims.filter(claims["date"] == policies["exit_date"].gather(claims["policy"]))["policy"]
    by_status = pl.when(pl.col("status") != "in-force").then(pl.col("status") == "lapsed")
    return policies.with_columns(lapse=by_status.fill_null(~pl.col("policy").is_in(on_its_exit.implode())))


def _with_late_deaths(policies: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    """An exit by a claim was not known before the claim was, unless the policy file says when it was."""
    own = policies.select(EXIT, "ends_on_a_claim")[claims["policy"]]
    ending = claims.hstack(own).filter(
        (pl.col("date") == EXIT) | ((pl.col("date") < EXIT) & pl.col("ends_on_a_claim"))
    )
    known = ending.group_by("policy").agg(pl.min("reported")).drop_nulls()
    if known.is_empty():
        return policies
    by_claim = pl.col("policy").replace_strict(known["policy"], known["reported"], default=None)
    late = pl.when(pl.col("reported").is_null() & ~pl.col("lapse")).then(by_claim)
    return policies.with_columns(booked=pl.max_horizontal(BOOKED, late))
