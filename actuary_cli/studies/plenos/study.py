"""`plenos`: how much to keep on one life."""

from actuary_cli.applications.retentions.appetite import RiskAppetite
from actuary_cli.applications.retentions.choice import choose
from actuary_cli.applications.retentions.claims import RetainedClaims
from actuary_cli.applications.retentions.costs import CostCurve
from actuary_cli.applications.retentions.outcomes import LAST_DEATH
from actuary_cli.applications.retentions.survey import RiskSurvey, survey
from actuary_cli.contracts.book import Book
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Overrides, Source, Sources, load_document
from actuary_cli.inputs.configuration.schema.plenos import PlenosSetting
from actuary_cli.inputs.configuration.schema.treaties import SurplusSetting, TreatySetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import load_book
from actuary_cli.inputs.loaders.systematic_risks import load_risks
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Facts, counted, money
from actuary_cli.stochastic.banding import AMOUNT_WIDTH
from actuary_cli.studies.plenos.rates import reinsurers_rates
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
        risks, book = load_risks(configuration, files), load_book(configuration, files)
        cover = reinsurers_rates(setting, book, files)
        assert cover.rates
        found = survey(book, cover, workers)
        lives, terms = found.lives, _terms(setting, configuration.treaties, notes)
        claims = RetainedClaims(lives, dependence_of(risks, lives, book.lives, terms, notes))
        costs = CostCurve(lives, claims, terms, workers)
        choice = choose(costs, setting.retentions)
    _take_notes(found, book, claims.banded, notes)
    covered = found.products if len(found.products) < len(book.products) else None
    blocks = summary(choice, costs, cover.rates.described(lambda rates: rates.name), risks.names)
    return Result(
        "plenos",
        TITLE,
        tables(choice),
        headline(choice, costs, risks.names),
        [*blocks, Facts(book.facts, "The policy file")],
        document.resolved,
        notes,
        documents={TREATY_FILE: treaty_text(choice.bands, setting, covered)} if choice.bands else {},
    )


def _terms(setting: PlenosSetting, treaties: list[TreatySetting], notes: Notes) -> RiskAppetite:
    current, in_force = setting.current, _plain_retention(treaties)
    if treaties:
        say = notes.assume if in_force and len(treaties) == 1 else notes.warn
        say("The question is asked of the gross book: the treaties are not applied.")
    if current is None and in_force:
        current = in_force
        notes.assume(
            f"The surplus treaty's {money(current)} is taken as the current retention, on the sum at risk."
        )
    return RiskAppetite(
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
        case [SurplusSetting(products=None, from_age=None, issued_from=None, issued_to=None) as first, *_]:
            bands = first.retention.bands
            return bands[0].amount if len(bands) == 1 and not first.where else None
    return None


def _take_notes(found: RiskSurvey, book: Book, banded: bool, notes: Notes) -> None:
    lives = found.lives
    at_risk, cheap = lives.people.sum(), lives.people[lives.margin <= 0].sum()
    if cheap:
        notes.warn(
            "The reinsurer's rate is at or below expected mortality on "
            f"{'every life' if cheap == at_risk else counted(cheap, 'life', 'lives')}, so ceding them "
            "costs nothing on average. Check plenos.reinsurance_rate."
        )
    notes.assume("The figures are for the claims of the coming twelve months, undiscounted.")
    _on_the_contracts(found, book, notes)
    if at_risk < book.lives:
        notes.assume(
            f"Left out, with no positive sum at risk: {counted(book.lives - at_risk, 'life', 'lives')}."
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
    if banded:
        notes.assume(
            f"For capital and ruin, lives with similar rates and sums within {AMOUNT_WIDTH:.0%} are pooled."
        )
    if banded and any(book.products[name].riders for name in found.products):
        notes.assume(
            "They also take a life's causes of claim as independent, which overstates them a little."
        )


def _on_the_contracts(found: RiskSurvey, book: Book, notes: Notes) -> None:
    if book.dated:
        notes.assume(
            "The retention applies afresh to the sum at risk of each policy year. The reinsurance premium is "
            "the part of each policy year's that is earned in the twelve months."
        )
    if any(book.products[name].riders for name in found.products):
        notes.assume("A rider is ceded in the same share as its policy's main sum at risk.")
    if book.policies["age_2"].count():
        notes.assume(
            "An insurance on two lives counts against both, and cedes the larger of their two shares."
        )
    if book.policies["life_id_2"].count() and book.life.max() + 1 < len(book.life):
        notes.assume(
            "Where a couple has other policies too, their deaths are taken as independent claims, as if a "
            "joint policy could pay twice. This overstates the capital very slightly."
        )
    if (found.lives.outcomes.cause == LAST_DEATH).any():
        notes.assume(
            "A last-death policy claims only if both lives die in the year, apart from their other "
            "policies and from any accident. The rise in its reserve on a first death is left out."
        )
