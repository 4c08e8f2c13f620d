"""`optimise`: try every programme on a menu of quotes, and recommend one."""

from dataclasses import replace

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Overrides, Source, Sources, each_source, load_document
from actuary_cli.inputs.configuration.menu import Menu, load_menu
from actuary_cli.inputs.configuration.schema.treaties import LayeredSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.wording import listed
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.studies.capital.regulatory_summary import relief
from actuary_cli.studies.capital.request import Shorthand, settings_of
from actuary_cli.studies.capital.sweep import Sweep
from actuary_cli.studies.optimise.candidates import Candidate, candidates_of
from actuary_cli.studies.optimise.figures import Evaluation
from actuary_cli.studies.optimise.limits import breach_of
from actuary_cli.studies.optimise.ranking import Ranking
from actuary_cli.studies.optimise.summary import summary_of
from actuary_cli.studies.optimise.tables import headline_of, programme_table
from actuary_cli.studies.optimise.treaty_file import FILE_NAME, treaty_file
from actuary_cli.studies.workers import Progress, open_workers

LEADERS = 5
# The standard formula's relief is far above the model's if it leaves less than this share of the capital that
# the model's relief would, and the two differ by more than so many points.
FAR_LESS_LEFT, LEAST_GAP = 0.8, 0.03


def optimise(
    config: Source,
    treaty: Sources = (),
    overrides: Overrides = (),
    *,
    menu: Source,
    method: str | None = None,
    simulations: int | None = None,
    seed: int | None = None,
    confidence: float | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the programme on a menu with the lowest total cost, among those within its limits.

    `menu` is a file or a mapping. The configured treaties are the current programme, which each candidate
    replaces. The table is `programmes`, and `documents["best-treaty.yaml"]` is the winner. If nothing is
    within the limits there is no winner, and `breach` says why.
    """
    notes, shorthand = Notes(), Shorthand("one-year", method, simulations, seed, confidence)
    offer = load_menu(menu, notes)
    sources = [*each_source(treaty), *[{"counterparties": offer.counterparties}] * bool(offer.counterparties)]
    document = shorthand.applied_to(load_document(config, sources, overrides, notes=notes))
    solvency, settings = document.configuration.solvency, settings_of(document)
    own_funds = solvency.own_funds if solvency else None
    if offer.setting.limits.min_solvency_ratio is not None and own_funds is None:
        raise InputError(
            "there is no ratio without own funds; add solvency.own_funds to the configuration",
            key="limits.min_solvency_ratio",
        )
    candidates = candidates_of(offer, document)
    sweep = Sweep(candidates, Files(notes))
    _remark_on_quotes(offer, notes)
    with open_workers(jobs, scheduler, progress) as workers:
        evaluation = Evaluation(sweep, offer.setting, settings, workers)
        # The leaders then get the configured seed, so that `simulate-scr` repeats the winner's figures.
        screened = Ranking(offer.setting, evaluation.of(candidates, settings.seed ^ 1), own_funds)
        ranking = _on_both_measures(_confirmed(screened, evaluation, notes), evaluation, notes)
    if not any(each.model and each.model.simulations for each in ranking.figures.values()):
        shorthand.note_unused(scheduler, notes)
    best = ranking.best
    if best:
        _check_risk_transfer(ranking, best, notes)
    return Result(
        "optimise",
        "Choice of reinsurance",
        {"programmes": programme_table(ranking)},
        headline_of(ranking),
        summary_of(ranking, sweep.case(best or ranking.current), sweep.case(ranking.current), settings),
        {**document.resolved, "menu": offer.setting.resolved()},
        notes,
        settings.seed,
        documents={FILE_NAME: treaty_file(best, ranking.own_funds(best))} if best else {},
        breach=None if best else breach_of(ranking),
    )


def _remark_on_quotes(menu: Menu, notes: Notes) -> None:
    variants = [variant for choice in menu.choices for variant in choice if variant]
    modelled = [
        each.option
        for each in variants
        if isinstance(each.setting, LayeredSetting) and each.terms.get("premium") is None
    ]
    if modelled:
        notes.warn(
            f"No quoted premium is given for {listed(dict.fromkeys(modelled))}, so the price is our own "
            "model's expected recoveries with a loading. A remote layer then costs next to nothing, which no "
            "reinsurer would quote. Give each its `premium`."
        )
    if any(each.setting.years for each in variants):
        notes.assume(
            "One-year quotes, and others with a term, are taken to renew at today's price. A lifelong quote "
            "also guarantees its price, and gets no credit for that here."
        )


def _confirmed(ranking: Ranking, evaluation: Evaluation, notes: Notes) -> Ranking:
    """Measure the leaders again on fresh paths, since the winner of many is partly lucky."""
    if not any(each.model and each.model.simulations for each in ranking.figures.values()):
        return ranking
    confirmed: set[Candidate] = set()
    count = LEADERS
    while not confirmed or not confirmed.issuperset((ranking.ranked or ranking.nearest)[:2]):
        # One that just missed a limit may have been unlucky.
        bar = ranking.total(ranking.best) if ranking.best else float("inf")
        missed = [each for each in ranking.nearest if ranking.total(each) < bar]
        wanted = [ranking.gross, ranking.current, *ranking.ranked[:count], *missed[:count]]
        fresh = evaluation.on_fresh_paths({k: ranking.figures[k] for k in wanted if k not in confirmed})
        ranking = replace(ranking, figures={**ranking.figures, **fresh})
        confirmed, count = confirmed | fresh.keys(), 2 * count
    notes.assume(
        f"All programmes were compared on the paths of one seed. The {len(confirmed)} that matter most, the "
        "leaders among them, were then measured again on fresh paths, and those are the figures shown."
    )
    return ranking


def _on_both_measures(ranking: Ranking, evaluation: Evaluation, notes: Notes) -> Ranking:
    """Add the measure that played no part in the choice, for the programmes that are shown side by side."""
    if ranking.best is None or (evaluation.needs_formula and evaluation.needs_model):
        return ranking
    shown = list(dict.fromkeys([ranking.gross, ranking.current, ranking.best]))
    cases, aside = [evaluation.sweep.case(each) for each in shown], Notes()
    assessment = cases[0].assessment(evaluation.workers, aside, cases)
    figures = dict(ranking.figures)
    if evaluation.needs_formula:
        for each, model in zip(
            shown, evaluation.models(assessment, shown[0], evaluation.settings.seed), strict=True
        ):
            figures[each] = replace(figures[each], model=model)
    else:
        for each, formula in zip(shown, evaluation.formulas(assessment, shown[0]), strict=True):
            figures[each] = replace(figures[each], formula=formula)
    other = "our own model" if evaluation.needs_formula else "the standard formula"
    for text in (*aside.warnings, *aside.assumptions):
        if text not in (*notes.warnings, *notes.assumptions):
            notes.assume(f"For {other}, shown only for comparison: {text}")
    return replace(ranking, figures=figures)


def _check_risk_transfer(ranking: Ranking, best: Candidate, notes: Notes) -> None:
    figures, gross = ranking.figures[best], ranking.figures[ranking.gross]
    assert figures.formula
    assert figures.model
    assert gross.model
    on_formula = relief(figures.formula.gross.today["life"], figures.formula.cedent.today["life"])
    on_model = relief(gross.model.scr, figures.model.scr)
    if 1 - on_formula < FAR_LESS_LEFT * (1 - on_model) and on_formula - on_model > LEAST_GAP:
        notes.warn(
            f"The best programme releases {on_formula:.0%} of the standard formula's life module, and only "
            f"{on_model:z.0%} of our own model's capital. Article 210 allows credit only for risk that is "
            "really transferred, so the supervisor may not accept that relief. Check that capital.risks has "
            "the risks that it covers, or choose with `capital: one-year`."
        )
