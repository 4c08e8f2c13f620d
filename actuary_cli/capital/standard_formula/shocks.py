"""The life shocks, applied from each future year on to the policies expected to be in force then."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.capital.standard_formula.parameters import SHOCKS, Parameters
from actuary_cli.capital.valuation import View
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import Flows, has_amounts
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.step import ByState, chained, occupancy
from actuary_cli.contracts.timing import INSTANT
from actuary_cli.contracts.valuation_years import ValuationYears

# Years times policies worked on at a time: few enough for the processor's cache.
TABLE_SIZE = 100_000
# With more sets of flows than this, as on a menu of programmes, the tables shrink to bound the memory.
FEW_FLOWS = 16
# A shock that leaves a policy's value alone, as in an endowment's last year, still leaves this share of it.
ROUND_OFF = 1e-12


def view_of(shock: str, block: PolicyBlock, parameters: Parameters) -> View | None:
    """How a shock changes a block's transitions or amounts, or None if it leaves them alone."""
    chain = block.best_estimate
    can_lapse = chain.lapse_until is not None and chain.lapse_until.max() > 0
    match shock:
        case "mortality":
            return View(chain.with_deaths(1 + parameters.mortality))
        case "longevity":
            return View(chain.with_deaths(1 - parameters.longevity))
        case "catastrophe":
            return View(chain, first_year=chain.with_deaths(excess=parameters.catastrophe))
        case "disability" if later := chain.with_disability(
            1 + parameters.inception_later, 1 - parameters.recovery
        ):
            first_year = chain.with_disability(1 + parameters.inception_first_year, 1 - parameters.recovery)
            return View(later, first_year=first_year)
        case "lapse up" if up := chain.with_lapses(
            lambda rates: np.minimum(rates * (1 + parameters.lapse_up), 1)
        ):
            return View(up)
        case "lapse down" if down := chain.with_lapses(
            lambda rates: rates - np.minimum(rates * parameters.lapse_down, parameters.lapse_down_at_most)
        ):
            return View(down)
        case "mass lapse" if can_lapse:
            return View(chain, staying=1 - parameters.mass_lapse)
        case "revision" if block.product.revisable:
            return View(chain, 1 + parameters.revision)
    return None


@dataclass(frozen=True, eq=False)
class Exposed:
    """Some flows on a block. The first are the gross ones, which decide the policies that each shock hits."""

    flows: Flows
    reserve_share: Floats | float = 0.0
    """The share of each policy's surrender value that they pay on a mass lapse."""
    years: int | None = None
    """For how long they do so."""


def losses_by_year(
    block: PolicyBlock, exposed: Sequence[Exposed], parameters: Parameters, discounting: Discounting
) -> tuple[Floats, Flags]:
    """The rise in the best estimate by shock, year and set of flows, and the policies hit today by shock.

    loss(t) = Σ over the policies hit at t of P(in force at t) · (shocked value at t − value at t), in money
    of time t. A shock hits the policies whose gross value it raises. Premiums and reserves stay as they are.
    """
    views = {shock: view for shock in SHOCKS if (view := view_of(shock, block, parameters))}
    losses = np.zeros((len(SHOCKS), block.years, len(exposed)))
    hit = np.zeros((len(SHOCKS), len(block.point)), bool)
    reinsured = has_amounts((each.flows for each in exposed[1:]), len(block.point))
    for each in exposed[1:]:
        reinsured |= np.not_equal(each.reserve_share, 0)
    shocked = _Shocked(block, parameters, discounting)
    for chosen, own in (reinsured, exposed), (~reinsured, exposed[:1]):
        for policies in _batches(block, np.flatnonzero(chosen), len(own)):
            round_off = ROUND_OFF * block.sum_insured[policies]
            for shock, change in shocked.changes(policies, own, views):
                raised = change[:, 0] > round_off
                hit[SHOCKS.index(shock), policies] = raised[0]
                totals = np.einsum("tnp,tp->tn", change, raised * block.count[policies])
                losses[SHOCKS.index(shock), : len(totals), : totals.shape[1]] += totals
    return losses / discounting.curves[block.product.name].discount(block.years - 1)[:, None], hit


def _batches(block: PolicyBlock, policies: Ints, flows: int) -> Iterator[Ints]:
    """Policies with about as many years left go together, so that few years are worked for nothing."""
    years = block.projection.years[block.point[policies]]
    longest_first, done = np.argsort(-years, kind="stable"), 0
    table = TABLE_SIZE * FEW_FLOWS // max(flows, FEW_FLOWS)
    while done < len(policies):
        size = table // (int(years[longest_first[done]]) * block.best_estimate.periods) + 1
        yield policies[longest_first[done : done + size]]
        done += size


def hit_by_year(
    block: PolicyBlock, policies: Ints, parameters: Parameters, discounting: Discounting
) -> dict[str, Flags]:
    """For each shock that applies: whether it raises the gross value of some policies, by year and policy."""
    views = {shock: view for shock in SHOCKS if (view := view_of(shock, block, parameters))}
    changes = _Shocked(block, parameters, discounting).changes(policies, [Exposed(block.gross, 1.0)], views)
    return {shock: change[:, 0] > ROUND_OFF * block.sum_insured[policies] for shock, change in changes}


class _Shocked:
    def __init__(self, block: PolicyBlock, parameters: Parameters, discounting: Discounting) -> None:
        self._block, self._parameters, self._discounting = block, parameters, discounting
        rates = block.product.best_estimate.expenses
        self._growth = 1 + parameters.expense_inflation / (1 + block.inflation)
        self._expenses = [
            _only(block.expenses(rates), Kind.EXPENSE),
            block.maintenance(rates),
            block.maintenance(rates, parameters.expense_inflation),
        ]

    def changes(
        self, policies: Ints, exposed: Sequence[Exposed], views: Mapping[str, View]
    ) -> Iterator[tuple[str, Floats]]:
        """Each shock's expected effect in today's money, by its first year, set of flows and policy."""
        block, chain = self._block, self._block.best_estimate
        years = ValuationYears(block, policies, chain.periods)
        steps, start = years.steps(chain), chain.start[years.point]
        amounts = years.amounts([each.flows for each in exposed], self._discounting)
        values = years.expected(steps, amounts).values()
        present = occupancy(
            chained(steps), {state: 1.0 * (start == state) for state in chain.living}, values.keys()
        )

        def expected(by_state: ByState, states: Sequence[int] = chain.living) -> Floats:
            first, *others = [
                by_state[state][: years.years] * present[state][:-1, None]
                for state in states
                if state in by_state
            ] or [np.zeros((years.years, 1, len(policies)))]
            return sum(others, first)

        def of(several: Sequence[Flows], states: Sequence[int]) -> Floats:
            return expected(years.expected(steps, years.amounts(several, self._discounting)).values(), states)

        before = expected(values)
        for shock, view in views.items():
            if shock == "mass lapse":
                lapsing = sorted(chain.lapsing)
                surrendered = self._surrendered(
                    years, exposed, {state: present[state][:-1] for state in lapsing}
                )
                assert chain.lapse_until is not None
                able = (
                    np.arange(years.years)[:, None] + years.fraction
                    < chain.lapse_until[years.point] - INSTANT
                )
                yield shock, (surrendered - expected(values, lapsing)) * ((1 - view.staying) * able)[:, None]
            elif shock == "revision":
                annuities = [_only(each.flows, Kind.ANNUITY) for each in exposed]
                yield shock, (view.weight - 1) * of(annuities, list(present))
            else:
                after = (
                    values
                    if view.chain is chain
                    else years.expected(years.steps(view.chain), amounts).values()
                )
                if view.first_year:
                    after = years.expected(years.steps(view.first_year), amounts).followed_by(after)
                yield shock, expected(after) - before
        if any(self._expenses):
            others, usual, faster = np.broadcast_to(
                of(self._expenses, chain.living), (years.years, 3, len(policies))
            ).transpose(1, 0, 2)
            # The faster inflation starts with the shock, and not today.
            faster = faster * self._growth ** -np.arange(years.years)[:, None]
            yield "expense", ((1 + self._parameters.expense) * (others + faster) - others - usual)[:, None]

    def _surrendered(self, years: ValuationYears, exposed: Sequence[Exposed], present: ByState) -> Floats:
        block, policies = self._block, years.policies
        paid = np.zeros((years.years, len(policies)))
        if block.surrender_share.any():
            for state, reserves in block.reserves_by_year(policies, years.years).items():
                paid += present.get(state, 0) * np.maximum(reserves, 0)
            discount = self._discounting.curves[block.product.name].discount(years.years - 1)
            paid *= discount[:, None] * block.surrender_share[years.point]
        running = np.arange(years.years)[:, None]
        shares = [
            np.broadcast_to(each.reserve_share, block.point.shape)[policies]
            * (running < (each.years or np.inf))
            for each in exposed
        ]
        return np.asarray(np.stack(shares, axis=1) * paid[:, None])


def _only(flows: Flows, kind: Kind) -> Flows:
    return {event: amounts for event, amounts in flows.items() if event.kind is kind}
