"""The life underwriting module of the Solvency II standard formula, and the risk margin."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.mortality import scaled_rates
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.valuation import Discounting, View, YearlyTotals
from actuary_cli.contracts.block import WITHOUT_SURRENDER_VALUE, PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.events import BENEFITS, Kind
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.programme import GROSS, ledgers

MODULES = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
LAPSES = ("lapse up", "lapse down", "mass lapse")
SHOCKS = (*(module for module in MODULES if module != "lapse"), *LAPSES)

# Each module runs off with the value of the remaining flows of these kinds; catastrophe with each year's own.
DRIVERS = {
    "mortality": {Kind.DEATH},
    "longevity": {Kind.ANNUITY, Kind.MATURITY},
    "disability": {Kind.ANNUITY, Kind.LUMP_SUM},
    "expense": {Kind.EXPENSE},
    "revision": {Kind.ANNUITY},
    "lapse": BENEFITS,
    "catastrophe": {Kind.DEATH},
}


@dataclass(frozen=True)
class Parameters:
    """The regulation's figures at a valuation date. The bundled data file gives each with its article."""

    mortality: float
    longevity: float
    catastrophe: float
    inception_first_year: float
    inception_later: float
    recovery: float
    expense: float
    expense_inflation: float
    revision: float
    lapse_up: float
    lapse_down: float
    lapse_down_at_most: float
    mass_lapse: float
    correlations: Mapping[str, Mapping[str, float]]
    cost_of_capital: float
    decay: float
    decay_floor: float

    def combined(self, modules: Mapping[str, Floats]) -> Floats:
        """The square root of the correlated sum."""
        terms = [modules[name] ** 2 for name in MODULES]
        for name, row in self.correlations.items():
            terms += [2 * correlation * modules[name] * modules[other] for other, correlation in row.items()]
        return np.asarray(np.sqrt(sum(terms)))

    def view(self, shock: str, block: PolicyBlock) -> View | None:
        """How a shock changes a part's moves or amounts, or None if it leaves them alone."""
        chain, stress = block.expected, block.projection.disability_stress
        match shock:
            case "mortality" | "longevity":
                factor = 1 + (self.mortality if shock == "mortality" else -self.longevity)
                return View(chain.with_deaths(lambda rates: scaled_rates(rates, factor)))
            case "catastrophe":
                excess = self.catastrophe * (np.arange(block.years)[:, None] == 0)
                return View(chain.with_deaths(lambda rates: scaled_rates(rates, 1.0, excess)))
            case "disability" if stress:
                return View(
                    stress(1 + self.inception_first_year, 1 + self.inception_later, 1 - self.recovery)
                )
            case "lapse up" if chain.lapses is not None:
                return View(replace(chain, lapses=np.minimum(chain.lapses * (1 + self.lapse_up), 1)))
            case "lapse down" if chain.lapses is not None:
                fall = np.minimum(chain.lapses * self.lapse_down, self.lapse_down_at_most)
                return View(replace(chain, lapses=chain.lapses - fall))
            case "mass lapse" if block.product.can_lapse:
                return View(chain, 1 - self.mass_lapse)
            case "revision" if block.product.revisable:
                return View(chain, 1 + self.revision)
        return None


def standard_formula(
    expected: ExpectedCashFlows, cedent: Party, parameters: Parameters
) -> list[dict[str, float]]:
    """The modules, `life` and `risk-margin`: for the gross book, then for the cedent."""
    portfolio, book = expected.portfolio, expected.portfolio.book
    losses, hit = np.zeros((2, len(SHOCKS))), np.zeros((len(SHOCKS), len(book.count)), bool)
    for chunk in portfolio.map(
        lambda chunk: _changes(chunk, expected, cedent, parameters), "Standard formula"
    ):
        for rows, raised, totals in chunk:
            hit[:, rows] = raised
            losses += totals
    for index, shock in enumerate(SHOCKS):
        if cedent.pieces() and shock != "expense" and hit[index].any():
            shocked = ExpectedCashFlows(
                portfolio, _selective(parameters, shock, hit[index]), lambda line: line.pooled
            )
            losses[1, index] += (shocked.pooled_of(cedent) - expected.pooled_of(cedent)).value(
                portfolio.market
            )
    _name_assumptions(expected, parameters)
    found = []
    for party, by_shock in zip((Party(True), cedent), np.maximum(losses, 0).tolist(), strict=True):
        shocks = dict(zip(SHOCKS, by_shock, strict=True))
        shocks["lapse"] = max(shocks[name] for name in LAPSES)
        modules = {name: shocks[name] for name in MODULES}
        life = float(parameters.combined({name: np.array(scr) for name, scr in modules.items()}))
        margin = _risk_margin(modules, expected.party(party), expected, parameters)
        found.append({**modules, "life": life, "risk-margin": margin})
    return found


def _selective(parameters: Parameters, shock: str, hit: Flags) -> Callable[[PolicyBlock], Sequence[View]]:
    def scenario(block: PolicyBlock) -> Sequence[View]:
        view, chosen = parameters.view(shock, block), hit[block.rows]
        if view is None or not chosen.any():
            return [View(block.expected)]
        return [View(view.chain, view.weight * chosen), View(block.expected, 1.0 * ~chosen)]

    return scenario


def _changes(
    chunk: Chunk, expected: ExpectedCashFlows, cedent: Party, parameters: Parameters
) -> list[tuple[Ints, Flags, Floats]]:
    """For each part: its rows, which of them each shock raises, and the gross and net totals over those."""
    factors, programmes = cedent.linear(), expected.portfolio.programmes
    owned = {
        line
        for ledger_lines in (cedent.priced.ledger_lines if cedent.priced else ())
        for line in ledger_lines
    }
    reserves = {line for line in owned if line.role == "ceded reserve"}
    shocked = [_Shocked(block, parameters, expected.portfolio.market) for block in chunk]
    gross = [each.own() for each in shocked]
    net = [changes.copy() for changes in gross]
    for line, ledger in ledgers(programmes, chunk, (factors.keys() - {GROSS} | reserves).__contains__):
        for index, flows in ledger.items():
            if line in reserves:
                net[index] -= shocked[index].surrendered(sum(amounts.first() for amounts in flows.values()))
            else:
                net[index] += factors[line] * shocked[index].of(flows)
    found = []
    for block, whole, left in zip(chunk, gross, net, strict=True):
        # A shock that leaves a policy's value alone, as in an endowment's last year, still leaves round-off.
        raised = whole > 1e-12 * block.sum_insured
        found.append((block.rows, raised, (np.stack([whole, left]) * (raised * block.count)).sum(axis=2)))
    return found


class _Shocked:
    """Changes in a part's best estimate, by shock and policy. Premiums and reserves stay as they are."""

    def __init__(self, block: PolicyBlock, parameters: Parameters, discounting: Discounting) -> None:
        self._part, self._parameters, self._discounting = block, parameters, discounting
        self._chance = cache(block.expected.probability)
        self._views = {shock: view for shock in SHOCKS if (view := parameters.view(shock, block))}

    def of(self, flows: Flows) -> Floats:
        changes, before = self._none(), self._value(flows)
        for shock, view in self._views.items():
            if shock == "revision":
                annuities = {event: amounts for event, amounts in flows.items() if event.kind is Kind.ANNUITY}
                changes[SHOCKS.index(shock)] = (view.weight - 1) * self._value(annuities)
            else:
                changes[SHOCKS.index(shock)] = view.weight * self._value(flows, view.chain) - before
        return changes

    def own(self) -> Floats:
        """For the gross flows, which also hold the expenses and pay out on a mass lapse."""
        block, parameters = self._part, self._parameters
        changes = self.of(block.gross) + self.surrendered(block.reserve)
        rates = block.product.best_estimate.expenses
        faster = block.expenses(replace(rates, inflation=rates.inflation + parameters.expense_inflation))
        changes[SHOCKS.index("expense")] = (1 + parameters.expense) * self._value(faster) - self._value(
            block.expenses(rates)
        )
        return changes

    def surrendered(self, reserve: Floats | float) -> Floats:
        changes = self._none()
        if "mass lapse" in self._views:
            paid = self._part.surrender_share * np.maximum(reserve, 0)
            changes[SHOCKS.index("mass lapse")] = self._parameters.mass_lapse * paid
        return changes

    def _none(self) -> Floats:
        return np.zeros((len(SHOCKS), len(self._part.point)))

    def _value(self, flows: Flows, chain: Chain | None = None) -> Floats:
        probability = self._chance if chain is None or chain is self._part.expected else chain.probability
        return self._discounting.value(self._part, flows, probability)


def _risk_margin(
    modules: Mapping[str, float], flows: YearlyTotals, expected: ExpectedCashFlows, parameters: Parameters
) -> float:
    """CoC · Σ f(t) · SCR(t) · v(t + 1)"""
    market = expected.portfolio.market
    discount = market.factors[expected.portfolio.book.main_product]
    projected = {}
    for name, scr in modules.items():
        # A party that has none of a module's own flows takes the gross benefits in their place.
        for source in (flows.only(DRIVERS[name]), expected.gross.only(BENEFITS)):
            remaining = np.cumsum(source.by_year(market)[::-1])[::-1] / discount[:-1]
            own_year = name == "catastrophe" and source.outgo()[0] > 0
            driver = np.maximum(source.outgo() if own_year else remaining, 0)
            if driver[0] > 1e-9 * scr:
                break
        projected[name] = scr * ratio(driver, driver[0])
    fading = np.maximum(parameters.decay ** np.arange(len(discount) - 1), parameters.decay_floor)
    return float(parameters.cost_of_capital * (fading * parameters.combined(projected) * discount[1:]).sum())


def _name_assumptions(expected: ExpectedCashFlows, parameters: Parameters) -> None:
    notes, products = expected.portfolio.notes, expected.portfolio.book.products.values()
    notes.assume(
        f"The risk margin charges {parameters.cost_of_capital * 100:g}% a year on the life module alone, "
        "each sub-module running off with the benefits or expenses that it concerns."
    )
    unknown = [
        p.name
        for p in products
        if p.can_lapse and p.best_estimate.surrender_share is None and p.kind not in WITHOUT_SURRENDER_VALUE
    ]
    if unknown:
        notes.assume(
            f"With no surrender_share, the mass lapse pays out the whole reserve of {', '.join(unknown)}."
        )
