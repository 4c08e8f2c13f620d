"""`plenos`: how much to keep on one life."""

from actuary_cli.applications.retentions.choice import choose
from actuary_cli.applications.retentions.claims import Claims
from actuary_cli.applications.retentions.costs import Costs
from actuary_cli.applications.retentions.exposure import Survey, survey
from actuary_cli.applications.retentions.terms import Terms
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Overrides, Source, Sources, load_document
from actuary_cli.inputs.configuration.schema.plenos import PlenosSetting
from actuary_cli.inputs.configuration.schema.treaties import SurplusSetting, TreatySetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import load_book
from actuary_cli.inputs.loaders.mortality.loading import load_mortality
from actuary_cli.inputs.loaders.systematic_risks import load_risks
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import counted, money
from actuary_cli.stochastic.banding import AMOUNT_WIDTH
from actuary_cli.studies.plenos.risks import dependence_of
from actuary_cli.studies.plenos.summary import summary
from actuary_cli.studies.plenos.tables import TREATY_FILE, headline, tables, treaty_text
from actuary_cli.studies.workers import Progress, open_workers

TITLE = "Choosing a retention"


def plenos(
    config: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find how much of each life's sum at risk to keep in the coming year, the rest going at risk premium.

    The tables are `retentions`, `rules` and `by_age`. The recommendation is `headline["recommended"]`.
    """
    notes = Notes()
    files, document = Files(notes), load_document(config, treaty, overrides, notes=notes)
    configuration, setting = document.configuration, document.configuration.plenos
    with document.locating(), open_workers(jobs, progress=progress) as workers:
        if setting is None:
            raise InputError(
                "is missing; give at least the reinsurer's rates, as in "
                "`plenos: {reinsurance_rate: {table: pasem2020-rel-1, factor: 1.2}}`",
                key="plenos",
            )
        rates = load_mortality(setting.reinsurance_rate, "plenos.reinsurance_rate", files)
        risks, book = load_risks(configuration, files), load_book(configuration, files)
        found = survey(book, rates, workers)
        lives, terms = found.exposure, _terms(setting, configuration.treaties, notes)
        claims = Claims(lives, dependence_of(risks, lives, book.lives, terms, notes))
        costs = Costs(lives, claims, terms, workers)
        choice = choose(costs, setting.retentions)
    _take_notes(found, book.lives, claims.pooled, notes)
    covered = found.products if len(found.products) < len(book.products) else None
    return Result(
        "plenos",
        TITLE,
        tables(choice),
        headline(choice, costs, risks.names),
        summary(choice, costs, rates.name, risks.names),
        document.resolved,
        notes,
        documents={TREATY_FILE: treaty_text(choice.bands, setting, covered)} if choice.bands else {},
    )


def _terms(setting: PlenosSetting, treaties: list[TreatySetting], notes: Notes) -> Terms:
    current, in_force = setting.current, _plain_retention(treaties)
    if treaties:
        say = notes.assume if in_force and len(treaties) == 1 else notes.warn
        say("The question is asked of the gross book: the treaties are not applied.")
    if current is None and in_force:
        current = in_force
        notes.assume(
            f"The surplus treaty's {money(current)} is taken as the current retention, on the sum at risk."
        )
    return Terms(
        current,
        setting.guarantee_fund,
        setting.safety,
        setting.ruin_exponent,
        setting.cost_of_capital,
        setting.confidence,
    )


def _plain_retention(treaties: list[TreatySetting]) -> float | None:
    """That of the first treaty, if it is a surplus with one retention for the whole book."""
    match treaties:
        case [SurplusSetting(products=None, from_age=None) as first, *_] if len(first.retention.bands) == 1:
            return first.retention.bands[0].amount
    return None


def _take_notes(found: Survey, in_book: int, pooled: bool, notes: Notes) -> None:
    lives = found.exposure
    at_risk, cheap = lives.count.sum(), lives.count[lives.margin <= 0].sum()
    if cheap:
        notes.warn(
            "The reinsurer's rate is at or below expected mortality on "
            f"{'every life' if cheap == at_risk else counted(cheap, 'life', 'lives')}, so ceding them "
            "costs nothing on average. Check plenos.reinsurance_rate."
        )
    notes.assume("The figures are for the deaths of the coming year, undiscounted.")
    if at_risk < in_book:
        notes.assume(
            f"Left out, with no positive sum at risk: {counted(in_book - at_risk, 'life', 'lives')}."
        )
    if found.averaged:
        notes.assume(
            "A life whose policies have different death rates takes their average, weighted by sum at risk "
            f"({counted(found.averaged, 'life', 'lives')})."
        )
    if found.netted:
        notes.assume(
            "A reserve released by death is set against the same life's other sums at risk "
            f"({counted(found.netted, 'life', 'lives')})."
        )
    if pooled:
        notes.assume(
            f"For capital and ruin, lives with similar rates and sums within {AMOUNT_WIDTH:.0%} are pooled."
        )
