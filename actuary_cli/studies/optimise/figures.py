"""What each programme costs in a year, and the capital and the risk that it leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.estimates import Estimate, Settings
from actuary_cli.capital.standard_formula.requirement import RegulatoryFigures, regulatory_figures
from actuary_cli.capital.yearly_cost import YearlyCosts
from actuary_cli.inputs.configuration.schema.menu import MenuSetting
from actuary_cli.reinsurance.party import Party
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.capital.sweep import Sweep
from actuary_cli.studies.optimise.candidates import Candidate


@dataclass(frozen=True)
class Figures:
    """One programme's. The two measures are there only where the menu calls for them."""

    expected_cost: float
    treaty_costs: Sequence[float]
    """For a year, on the menu's measure of capital."""
    capital: float
    capital_error: float = 0.0
    """Half the width of its 95% sampling interval."""
    formula: RegulatoryFigures | None = None
    model: Estimate | None = None
    loss: float | None = None
    """At the return period of `max_loss`."""

    @property
    def yearly_cost(self) -> float:
        return float(sum(self.treaty_costs))


@dataclass(frozen=True)
class _SettingsWithLevel(Settings):
    level: float = 0.995

    @property
    def levels(self) -> list[float]:
        return sorted({*super().levels, self.level})


@dataclass(frozen=True, eq=False)
class Evaluation:
    sweep: Sweep
    menu: MenuSetting
    settings: Settings
    workers: Workers

    @property
    def needs_formula(self) -> bool:
        return self.menu.capital == "standard-formula" or self.menu.limits.min_solvency_ratio is not None

    @property
    def needs_model(self) -> bool:
        return self.menu.capital == "one-year" or self.menu.limits.max_loss is not None

    def of(self, candidates: Sequence[Candidate], seed: int) -> dict[Candidate, Figures]:
        found: list[Figures] = []
        for _, assessment in self.sweep.assessments(candidates, self.workers):
            unused = [None] * len(assessment.priced_programmes)
            formulas = self.formulas(assessment, candidates[0]) if self.needs_formula else unused
            models = self.models(assessment, candidates[0], seed) if self.needs_model else unused
            costs = YearlyCosts(assessment)
            for row in range(len(assessment.priced_programmes)):
                found.append(self._figures(costs, row, formulas[row], models[row]))
                self.workers.progress("Comparing programmes", len(found), len(candidates))
        return dict(zip(candidates, found, strict=True))

    def on_fresh_paths(self, known: dict[Candidate, Figures]) -> dict[Candidate, Figures]:
        """The same programmes, with what was simulated measured again under the configured seed."""
        candidates = list(known)
        models = [
            model
            for _, assessment in self.sweep.assessments(candidates, self.workers)
            for model in self.models(assessment, candidates[0], self.settings.seed)
        ]
        return {each: self._with_model(known[each], model) for each, model in zip(known, models, strict=True)}

    def formulas(self, assessment: Assessment, candidate: Candidate) -> list[RegulatoryFigures]:
        return regulatory_figures(assessment, self.sweep.case(candidate).regulation)

    def models(self, assessment: Assessment, candidate: Candidate, seed: int) -> list[Estimate]:
        cedents = [Party.cedent(priced) for priced in assessment.priced_programmes]
        with candidate.document.locating():
            estimates = assessment.measure("one-year", cedents, replace(self._settings, seed=seed))
        return [estimates[party] for party in cedents]

    @property
    def _settings(self) -> Settings:
        limit = self.menu.limits.max_loss
        return _SettingsWithLevel(**vars(self.settings), level=limit.level) if limit else self.settings

    def _figures(
        self, costs: YearlyCosts, row: int, formula: RegulatoryFigures | None, model: Estimate | None
    ) -> Figures:
        assessment = costs.assessment
        priced = assessment.priced_programmes[row]
        cost = float(sum(assessment.cost(priced, order) for order in range(len(priced.prices))))
        if formula and self.menu.capital == "standard-formula":
            figures = Figures(cost, costs.on_standard_formula(priced, formula), formula.cedent.capital)
        else:
            figures = Figures(cost, costs.on_model("one-year", priced), 0.0)
        figures = replace(figures, formula=formula)
        return self._with_model(figures, model) if model else figures

    def _with_model(self, figures: Figures, model: Estimate) -> Figures:
        limit = self.menu.limits.max_loss
        loss = float(model.quantiles[self._settings.levels.index(limit.level)]) + 0.0 if limit else None
        if self.menu.capital == "one-year":
            error = (max(model.tail.high, 0) - max(model.tail.low, 0)) / 2 if model.simulations else 0.0
            figures = replace(figures, capital=model.scr, capital_error=error)
        return replace(figures, model=model, loss=loss)
