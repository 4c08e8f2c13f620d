"""`accounts`: the bordereaux and each reinsurer's account of the proportional treaties, for a period."""

from collections.abc import Iterable, Mapping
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
from actuary_cli.reinsurance.proportional import Proportional
from actuary_cli.reinsurance.treaty import Treaty
from actuary_cli.studies.accounts.bordereau import bordereau, policy_years
from actuary_cli.studies.accounts.cessions import MAIN_COVER, Cessions, Versions
from actuary_cli.studies.accounts.claims import booked_claims, recoveries, warn_of_claims
from actuary_cli.studies.accounts.in_force import in_force_table, movements
from actuary_cli.studies.accounts.period import Period, with_cover_dates
from actuary_cli.studies.accounts.statements import RESERVED, Statements
from actuary_cli.studies.accounts.summary import headline_of, summary_of
from actuary_cli.studies.workers import Progress, open_workers

PAY_OTHERWISE = ("endowment", "pure-endowment", "fixed-term", "whole-life", "annuity", "multistate")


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
    document = _at_a_date(load_document(config, treaty, overrides, notes=notes), period)
    configuration, files = document.configuration, Files(notes)
    headers = list(dict.fromkeys([pass_on] if isinstance(pass_on, str) else pass_on))
    for header in sorted(RESERVED.intersection(headers)):
        raise InputError(f"the bordereaux have a column {header} already; leave it out", key="--pass-on")
    with open_workers(jobs, progress=progress) as workers, document.locating():
        valuation = _checked(configuration, period)
        needs = Needs.of([configuration], headers, whole_lives=False)
        assert configuration.policies is not None
        read = read_policies(
            configuration.policies, configuration, files, "policies", needs.columns, keep_exits=True
        )
        policies = _with_kinds(with_cover_dates(read, notes), configuration)
        reported, source = read_claims(claims, policies, configuration, files)
        policies = _with_lapses(policies, reported)

        versions = Versions(policies, valuation)
        instalments = any(getattr(each, "cover", None) == "original-terms" for each in configuration.treaties)
        years = versions.in_years(policy_years(policies, period, instalments))
        moved, booked = movements(policies, versions, period), booked_claims(reported, policies, period)
        covered = pl.col("reason").is_null()
        booked = pl.concat(
            [versions.in_years(booked.filter(covered)), booked.filter(~covered)], how="diagonal"
        )
        cessions = versions.ceded(read, configuration, files, needs, workers)

    treaties = {
        order: each
        for order, each in enumerate(cessions.programme.treaties)
        if isinstance(each, Proportional)
    }
    premiums, recovered = bordereau(years, cessions, period), recoveries(booked, cessions, list(treaties))
    warn_of_claims(recovered, period, source, notes)
    _name_omissions(cessions, treaties, moved, claims is None, notes)
    known = policies.select("id", *map(stored_as, headers))
    premiums = premiums.with_columns(pl.Series("ceded_sum", to_cents(premiums["ceded_sum"].to_numpy())))
    recovered = recovered.drop("id").with_columns(pl.col("cover").replace(MAIN_COVER, None))
    lines = {
        "bordereau": premiums.hstack(known[premiums["policy"]]).sort(
            "order", "date", "id", pl.col("movement") == "refund", "due"
        ),
        "claims": recovered.hstack(known[recovered["policy"]]).sort("order", "date", "id", "cover"),
        "in_force": in_force_table(moved, policies["count"], cessions, list(treaties)),
    }
    statements = Statements(treaties, lines, headers, period)
    tables = statements.tables()
    headline = headline_of(tables, period)
    terms = (
        ("Treaty", f"{each.name}: {each.main_terms()}{f', on {each.scope}' * bool(each.scope)}")
        for each in treaties.values()
    )
    ignored = [fact for fact in read.rows.facts() if fact[0] != "Rows"]
    summary = summary_of(
        tables, headline, [("Rows", f"{policies.height:,} read, with those that have left"), *ignored, *terms]
    )
    return Result(
        "accounts",
        "Reinsurance accounts",
        tables,
        headline,
        summary,
        document.resolved,
        notes,
        workbooks=statements.workbooks(),
    )


def _at_a_date(document: Document, period: Period) -> Document:
    """Ages and current amounts in the file are those of the valuation date, or else of the period's end."""
    return (
        document
        if document.configuration.valuation_date
        else document.with_values({"valuation_date": period.last})
    )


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


def _name_omissions(
    cessions: Cessions, treaties: Mapping[int, Treaty], moved: pl.DataFrame, no_claims: bool, notes: Notes
) -> None:
    if others := [each.name for each in cessions.programme.treaties if not isinstance(each, Proportional)]:
        notes.assume(f"These accounts are for the proportional treaties, and leave out {', '.join(others)}.")
    for order, treaty in treaties.items():
        assert isinstance(treaty, Proportional)
        earlier = [
            each.name
            for each in cessions.programme.treaties[:order]
            if each.risk_loading is not None and each.products & treaty.products
        ]
        if earlier:
            notes.warn(
                f"{treaty.name} also shares the premium of {', '.join(earlier)}, and what is recovered "
                "on totals. Add those by hand."
            )
        if treaty.profit_share:
            notes.assume(
                f"The profit share of {treaty.name} is settled on a year's result, and is not in its account."
            )
        saving = sorted(
            name for name in treaty.products if cessions.book.products[name].kind in PAY_OTHERWISE
        )
        if saving and not treaty.risk_premium:
            notes.warn(
                f"{treaty.name} also owes its share of any maturities, surrender values and annuity "
                "payments of "
                f"{', '.join(saving)}. Only the payments listed under --claims while a policy is in "
                "force are in its account."
            )
    if no_claims and (claimed := moved.filter(movement="claims").height):
        notes.warn(
            f"The policy file shows claims in the period ({claimed:,}), but none is recovered. List "
            "them with --claims FILE."
        )
