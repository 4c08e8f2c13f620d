"""`price`: premiums, reserves and best estimates, and what each treaty takes."""

from collections.abc import Iterable

from actuary_cli.inputs.configuration.document import Overrides, Source, Sources, load_document
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.studies.case import Case
from actuary_cli.studies.price.policies import policy_tables
from actuary_cli.studies.price.summary import headline_of, summary_of
from actuary_cli.studies.price.totals import cashflow_tables, schedule_table, segment_table, treaty_table
from actuary_cli.studies.workers import Progress, open_workers


def price(
    config: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    by: str | Iterable[str] = (),
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Value a book and its reinsurance.

    The tables are `policies`, `cashflows`, `monthly_cashflows`, `reserves`, `cessions` and `treaties`, with
    `facultative`, `schedules` and `states` where the book has any. `by` names columns of the policies, and
    adds the table `segments`.
    """
    notes = Notes()
    document = load_document(config, treaty, overrides, notes=notes)
    headers = list(dict.fromkeys([by] if isinstance(by, str) else by))
    case = Case.load(document, Files(notes), Needs.of([document.configuration], headers, whole_lives=False))
    with open_workers(jobs, progress=progress) as workers:
        assessment = case.assessment(workers, notes)
        tables = policy_tables(assessment)
        tables |= {**cashflow_tables(assessment), "treaties": treaty_table(assessment)}
        if headers:
            tables["segments"] = segment_table(case.book, tables["policies"], headers)
        if (schedules := schedule_table(assessment)) is not None:
            tables["schedules"] = schedules
        headline = headline_of(assessment, tables)
    summary = summary_of(case, tables, headline)
    return Result("price", "Premiums and reserves", tables, headline, summary, document.resolved, notes)
