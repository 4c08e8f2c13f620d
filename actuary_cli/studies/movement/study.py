"""`movement`: why the figures moved between two valuations, one cause at a time."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import (
    Document,
    Overrides,
    Source,
    Sources,
    each_source,
    load_document,
)
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.wording import listed, quoted, suggestion
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import counted
from actuary_cli.studies.capital.request import Shorthand
from actuary_cli.studies.movement.figures import FIGURES, Figures, figures_of
from actuary_cli.studies.movement.settings import differences
from actuary_cli.studies.movement.steps import Valuation, steps
from actuary_cli.studies.movement.summary import headline_of, summary_of
from actuary_cli.studies.movement.tables import largest_changes, movement_table
from actuary_cli.studies.workers import Progress, open_workers

# Two files of one book have far more than this share of the smaller one's ids in common.
FEW_SHARED = 0.5


def movement(
    opening: Source,
    closing: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    figures: str | Iterable[str] = (),
    method: str | None = None,
    simulations: int | None = None,
    seed: int | None = None,
    confidence: float | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Explain the change from one configuration's figures to another's. Policies are matched by `id`.

    The tables are `movement` and `largest_changes`. `treaty` and `overrides` apply to both valuations, and
    `figures` keeps the work to some of the five.
    """
    notes, wanted = Notes(), _wanted(figures)
    shorthand, shared = Shorthand("one-year", method, simulations, seed, confidence), each_source(treaty)
    given = overrides if isinstance(overrides, Mapping | str) else list(overrides or ())
    documents = [
        shorthand.applied_to(load_document(each, shared, given, notes=notes)) for each in (opening, closing)
    ]
    _check_dates(*documents)
    # What the steps in between would say repeats what the two ends say, or is about a book that nobody has.
    between = Files(Notes())
    # Each end has its own files, so that one's curve is not held against the other's date.
    own = Files(Notes()), Files(Notes())
    first, last = map(_read, documents, own)
    with open_workers(jobs, scheduler, progress) as workers:
        ends: list[Figures] = []
        for document, valuation, files in zip(documents, (first, last), own, strict=True):
            with document.locating():
                repeated = (
                    ends and last.same_as(first, between) and last.frame["id"].equals(first.frame["id"])
                )
                ends.append(ends[0] if repeated else figures_of(valuation, wanted, files, workers))
        _take_notes(own[0].notes, own[1].notes, notes)
        _compare_books(first, last, notes)
        path = dict(steps(first, last, between, workers))
        value = partial(figures_of, wanted=wanted, files=between, workers=workers)
        found = _along(path, ends, value, between, notes)
    if not any(each.sampling_errors for each in found.values()):
        shorthand.note_unused(scheduler, notes)
    tables = {"movement": movement_table(found, wanted), "largest_changes": largest_changes(found, wanted)}
    other = differences(path["treaties"].configuration, last.configuration, between)
    facts = [*_described("Opening", first), *_described("Closing", last)]
    facts += [("Other", f"differs in {listed(other, 12)}")] if other else []
    reinsured = bool(first.configuration.treaties or last.configuration.treaties)
    heading = {
        key: value
        for key, value in documents[1].resolved.items()
        if key in ("company", "currency", "valuation_date")
    }
    return Result(
        "movement",
        "Analysis of change",
        tables,
        {**headline_of(tables["movement"]), "other": other},
        summary_of(tables, facts, reinsured),
        {**heading, "opening": documents[0].resolved, "closing": documents[1].resolved},
        notes,
        last.configuration.capital.seed,
    )


def _wanted(figures: str | Iterable[str]) -> list[str]:
    spelled = {name.replace("_", "-"): name for name in FIGURES}
    given = [name.replace("_", "-") for name in ([figures] if isinstance(figures, str) else figures)]
    for name in given:
        if name not in spelled:
            raise InputError(
                f"there is no figure {quoted(name)}; {suggestion(name, FIGURES)}", key="--figure"
            )
    return [figure for name, figure in spelled.items() if name in given or not given]


def _check_dates(opening: Document, closing: Document) -> None:
    first, last = opening.configuration.valuation_date, closing.configuration.valuation_date
    if first and last and last < first:
        with closing.locating():
            raise InputError(
                f"{last} is before the opening valuation's {first}; name the earlier valuation first",
                key="valuation_date",
            )


def _read(document: Document, files: Files) -> Valuation:
    with document.locating():
        return Valuation.read(document.configuration, files)


def _take_notes(opening: Notes, closing: Notes, notes: Notes) -> None:
    """Where the two ends say one thing with different numbers, say which is which."""
    masked = partial(re.sub, r"\d[\d,]*", "")
    for name, own, other in ("Opening", opening, closing), ("Closing", closing, opening):
        for text in own.warnings:
            notes.warn(text)
        for text in own.assumptions:
            twin = text not in other.assumptions and masked(text) in map(masked, other.assumptions)
            notes.assume(f"{name}: {text}" if twin else text)
        for file, detected in own.inputs.items():
            notes.inputs.setdefault(file, {}).update(detected)


def _compare_books(opening: Valuation, closing: Valuation, notes: Notes) -> None:
    sizes = opening.frame.height, closing.frame.height
    shared = int(opening.frame["id"].is_in(closing.frame["id"].implode()).sum())
    if shared < FEW_SHARED * min(sizes):
        notes.warn(
            f"The two books, of {sizes[0]:,} and {sizes[1]:,} rows, share only "
            f"{counted(shared, 'id')}, so most "
            "policies count as exits and as new business. Check that ids are written alike: the first "
            "ones are "
            f"{quoted(opening.frame['id'][0])} and {quoted(closing.frame['id'][0])}."
        )
    numbered = [each for each in (opening, closing) if not each.policies.has_ids]
    if numbered and opening.configuration.policies != closing.configuration.policies:
        notes.warn(
            "Policies without ids are matched by their position, which an exit upsets. Give each an id."
        )
    currencies = opening.configuration.currency, closing.configuration.currency
    if all(currencies) and currencies[0] != currencies[1]:
        notes.warn(
            f"The opening is in {currencies[0]} and the closing in {currencies[1]}. Nothing is converted."
        )
    dates = {each.configuration.valuation_date for each in (opening, closing)}
    if None in dates:
        notes.assume("Without a valuation_date in both configurations, no time passes between them.")
    elif len(dates) > 1 and opening.frame["issue_date"].has_nulls():
        notes.assume(
            "Policies without an issue date age in the step `time`. Their closing ages and durations, "
            "which may be rounded, then count as amendments."
        )
    elif len(dates) > 1 and opening.configuration.dates == "nearest-anniversary":
        notes.assume(
            "With `dates: nearest-anniversary`, the step `time` moves each age with its anniversary. "
            "Where the closing age rounds differently, that counts as an amendment."
        )


def _along(
    path: Mapping[str, Valuation],
    ends: Sequence[Figures],
    value: Callable[[Valuation], Figures],
    files: Files,
    notes: Notes,
) -> dict[str, Figures]:
    """The figures after each step. Steps that change nothing share those of the step before."""
    found, valued = {"opening": ends[0]}, path["opening"]
    failed: dict[str, InputError] = {}
    for (_, before), (step, valuation) in pairwise(path.items()):
        found[step] = next(reversed(found.values()))
        if step != "other" and valuation.same_as(before, files):
            continue
        if step == "other" or not failed or not valuation.same_as(valued, files):
            try:
                found[step] = ends[1] if valuation.same_as(path["other"], files) else value(valuation)
            except InputError as error:
                failed[step] = error
                continue
            valued = valuation
        if failed:
            notes.warn(
                f"The step `{step}` includes the effect of {listed(f'`{name}`' for name in failed)}, "
                "which cannot "
                f"be valued on the opening assumptions: {next(iter(failed.values()))}"
            )
            failed.clear()
    return found


def _described(end: str, valuation: Valuation) -> list[tuple[str, str]]:
    day, size = valuation.configuration.valuation_date, float(valuation.frame["count"].sum())
    book = counted(size, "policy", "policies") + (f" at {day}" if day else "")
    return [
        (end, book),
        *((f"{end} {label.lower()}", text) for label, text in valuation.policies.rows.facts()),
    ]
