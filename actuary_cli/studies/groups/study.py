"""`groups`: the group table, bordereau and accounts of a surplus treaty run by groups."""

from collections.abc import Mapping
from os import PathLike
from typing import TypeAlias

import polars as pl

from actuary_cli.applications.groups.accounts import accounts, comparison
from actuary_cli.applications.groups.cessions import cede, migration, share_entries
from actuary_cli.applications.groups.raising import raised
from actuary_cli.applications.groups.terms import Terms, group_table, limit_table
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Overrides, Source, Sources, load_document
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.risk_cover import warn_of_claims_out_of_cover
from actuary_cli.inputs.loaders.risk_files import EntryKind, Rows, read_entries, read_risks
from actuary_cli.inputs.wording import quoted
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.groups import settings
from actuary_cli.studies.groups.summary import headline, summary
from actuary_cli.studies.workers import Progress, open_workers

File: TypeAlias = str | PathLike[str] | None

NEXT_TREATY = "next-treaty.yaml"
BORDEREAU = (
    "id",
    "group",
    "cession_number",
    "retention",
    "sum_insured",
    "premium",
    "ceded_sum",
    "retained_sum",
    "facultative_sum",
    "ceded_premium",
    "deviation",
    "facultative_premium",
)
ENTRIES = ("id", "group", "cession_number", "amount", "ceded", "retained", "facultative")


def groups(
    config: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    risks: File = None,
    claims: File = None,
    cancellations: File = None,
    raise_retention: float | str | None = None,
    name: str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Design a surplus treaty by groups and, given a file of `risks`, run it.

    `raise_retention` is `"shift"` or a rise such as 0.05: the tables then describe the new treaty, which is
    also in `documents["next-treaty.yaml"]`. `name` chooses among several treaties that have groups.
    """
    notes = Notes()
    readings, overrides = settings.split_overrides(overrides)
    entry_files: dict[EntryKind, File] = {"claims": claims, "cancellations": cancellations}
    _refuse_idle_options(dict([("risks", risks), *entry_files.items()]), readings)
    document = load_document(config, treaty, overrides, notes=notes)
    configuration = document.configuration
    with document.locating():
        chosen = settings.grouped_treaty(configuration, name)
        if risks is not None:
            settings.refuse_what_needs_policies(chosen, configuration)
    terms, before = chosen.terms, None
    if raise_retention is not None:
        terms, before = raised(terms, settings.parse_rise(raise_retention)), terms
    _note_terms(terms, len(configuration.treaties) > 1, notes)
    tables = {"groups": group_table(terms.design), "limits": limit_table(terms)}
    with open_workers(jobs, progress=progress) as workers:
        if risks is not None:
            files = Files(notes)
            products = settings.covered_products(chosen.setting, configuration)
            rows = read_risks(risks, readings.risks, terms, products, files)
            entries = {
                kind: read_entries(kind, path, getattr(readings, kind), rows, files)
                for kind, path in entry_files.items()
                if path is not None
            }
            warn_of_claims_out_of_cover(rows, entries, notes)
            tables |= _run(terms, before, rows, entries, workers, notes)
    return Result(
        "groups",
        f"Treaty by groups: {chosen.name}",
        tables,
        {"treaty": chosen.name, **headline(terms, before, tables)},
        summary(terms, before, tables),
        document.resolved,
        notes,
        documents={NEXT_TREATY: settings.treaty_yaml(chosen.setting, terms)} if before else {},
    )


def _refuse_idle_options(paths: Mapping[str, File], readings: settings.Readings) -> None:
    for kind, path in paths.items():
        if path is not None and paths["risks"] is None:
            raise InputError(
                f"--{kind} needs --risks FILE, since each amount is shared as its risk's group is"
            )
        if path is None and getattr(readings, kind) is not None:
            raise InputError(f"has no effect without --{kind} FILE; remove it", key=kind)


def _note_terms(terms: Terms, among_others: bool, notes: Notes) -> None:
    if terms.design.tolerance < 0:
        notes.warn("The tolerance is negative, so some risks smaller than the retention are ceded.")
    if among_others:
        notes.assume("Only the treaty run by groups is shown; the other treaties are in none of the figures.")


def _run(
    terms: Terms,
    before: Terms | None,
    risks: Rows,
    entries: Mapping[EntryKind, Rows],
    workers: Workers,
    notes: Notes,
) -> dict[str, pl.DataFrame]:
    """The tables that come from the risks."""
    cessions, *old = workers.map(
        lambda each: cede(each, risks.frame), [terms, *([before] if before else [])], "Ceding"
    )
    shared = {kind: share_entries(rows.frame, cessions) for kind, rows in entries.items()}
    accumulated = ["accumulated_sum"] if "life" in cessions else []
    tables = {
        "bordereau": _with_carried(cessions.select(*BORDEREAU, *accumulated), risks, notes),
        "accounts": accounts(terms, cessions, shared.get("claims"), shared.get("cancellations")),
        "comparison": comparison(terms, cessions, shared.get("claims")),
    }
    tables |= {kind: _with_carried(shared[kind].select(ENTRIES), entries[kind], notes) for kind in entries}
    if old:
        tables["migration"] = migration(old[0], cessions)
        notes.assume(
            "The accounts are as if the new retentions had held all along, with no portfolio transfer."
        )
    return tables


def _with_carried(table: pl.DataFrame, rows: Rows, notes: Notes) -> pl.DataFrame:
    """Add the file's other columns. Names must differ by more than case, or a spreadsheet refuses them."""
    taken = {name.casefold() for name in table.columns}
    carried = []
    for column in rows.carried:
        name = column.name
        while name.casefold() in taken:
            name = f"input_{name}"
        if name != column.name:
            notes.warn(f"{rows.name}: column {quoted(column.name)} is carried along as {quoted(name)}.")
        taken.add(name.casefold())
        carried.append(column.alias(name))
    return table.hstack(carried)
