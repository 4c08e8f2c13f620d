"""The effect of a shock that starts in a future year on the terms that act on a year's total."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.aggregate_claims import AggregateClaims, SingleTotal
from actuary_cli.capital.claims.distribution import YearlyDistribution
from actuary_cli.capital.claims.policy_claims import PolicyClaims
from actuary_cli.capital.claims.restarted import RestartedMoments
from actuary_cli.capital.claims.risk_cases import RateStress
from actuary_cli.capital.claims.sample import sample_of
from actuary_cli.capital.standard_formula.parameters import Parameters
from actuary_cli.capital.standard_formula.shocks import hit_by_year, view_of
from actuary_cli.capital.valuation import View
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.reinsurance.settlement import Piece, PricedProgramme, Settlement, lines_read

SAMPLE_SIZE, BINS, PATHS = 2000, 128, 2000
# The size of the lasting stress that measures the effect of a trend, and the age at which its spread is read.
TREND_STRESS, TREND_AGE = 0.01, 70


class LaterShocks:
    """Arrays are by the year t in which a shock starts (rows), and the year y of the claims (columns).

    A sample of the book gives the mean and variance of year y's total as seen from t, with and without the
    shock. Today's distributions of that total, plain and shocked, are moved and stretched to those moments.
    The piece's two means are then mixed, by how much of today's shock the later one brings.
    """

    def __init__(self, base: AggregateClaims, parameters: Parameters) -> None:
        self._base, self._parameters, self._portfolio = base, parameters, base.totals.portfolio
        self._number = {line: number for number, line in enumerate(base.totals.lines)}
        self._running = np.triu(np.ones((base.years, base.years)))
        self._coarse: dict[YearlyDistribution, YearlyDistribution] = {}
        self._unshocked: dict[tuple[PricedProgramme, Piece], Floats] = {}
        self._portfolio.notes.assume(
            "In the risk margin, a shock in a future year acts on a stop-loss, a limit on reinstatements or "
            "a profit share through the mean and variance of each year's total, and no loss is carried "
            "forward into that year. The margin can be a few per cent out, either way."
        )

    def hits(self, shock: str) -> bool:
        return shock in self._moments and bool(self._moments[shock].any())

    def changes(self, priced: PricedProgramme, piece: Piece, shock: str, nearest: AggregateClaims) -> Floats:
        """The rise in a piece's mean. `nearest` are today's claims under the shock, or most like it."""
        if not self.hits(shock):
            return 0 * self._running
        plain = self._base.single_total(priced, piece)
        shocked = nearest.single_total(priced, piece)
        if plain and shocked and not plain.per_event:
            if (priced, piece) not in self._unshocked:
                self._unshocked[priced, piece] = self._mean(plain, *self._plain_moments(plain))
            after = self._shocked_mean(plain, shocked, shock, nearest)
            return (after - self._unshocked[priced, piece]) * self._running
        lines = [plain.line] if plain else self._lines_read(priced, piece)
        if not lines:
            return 0 * self._running
        if plain or priced.follows_events(piece):
            # Accidents cost less as lives leave, and about in proportion.
            today = nearest.piece(priced, piece) - self._base.piece(priced, piece)
            return today * self._share(lines[0], shock, nearest) * self._running
        if (priced, piece) not in self._unshocked:
            self._unshocked[priced, piece] = self._on_paths(priced, piece, 0 * self._moments[shock])
        return self._on_paths(priced, piece, self._moments[shock]) - self._unshocked[priced, piece]

    def _shocked_mean(
        self, plain: SingleTotal, shocked: SingleTotal, shock: str, nearest: AggregateClaims
    ) -> Floats:
        line = plain.line
        (mean, variance), (new_mean, new_variance) = (each.distribution.moments for each in (plain, shocked))
        rise, widening = self._moments[shock][:, self._number[line]]
        share, random = self._share(line, shock, nearest), self._random_variance(line)
        # The sample says how the change differs from today's, and today's is known exactly.
        target = mean + rise + share * (new_mean - mean - self._today(rise, nearest))
        own = self._moments["none"][1, self._number[line]]
        new_random = random * (1 + ratio(widening, own))
        before = np.maximum(variance - self._base.totals.random_variance(line), 0)
        after = np.maximum(new_variance - nearest.totals.random_variance(line), 0)
        growth = np.where(before > 1e-3 * variance, ratio(after, before) - 1, 0)
        lasting = share if shock in ("lapse up", "lapse down", "catastrophe") else 1.0
        spread = new_random + self._systematic_variance(plain) * np.maximum(1 + lasting * growth, 0)
        share, gap = np.minimum(share, 1), new_mean - mean
        # Two totals that lie close are mixed as they are, since moving a few large claims distorts a layer.
        apart = ratio(spread, spread + gap**2)
        within = spread - share * (1 - share) * (apart * gap) ** 2
        wider = ratio(new_variance - variance, variance + share * (new_variance - variance))
        found = 0 * self._running
        for total, weight, offset in ((plain, 1 - share, -share), (shocked, share, 1 - share)):
            moved = target + apart * offset * gap, within * (1 + apart * offset * wider)
            found = found + weight * self._mean(total, *moved)
        return found

    def _share(self, line: LedgerLine, shock: str, nearest: AggregateClaims) -> Floats:
        """The shock's effect on the mean, over that of the shock which has been worked out exactly."""
        rise = self._moments[shock][0, self._number[line]]
        share = np.clip(ratio(rise, self._today(rise, nearest)), 0, 1.25)
        return share * np.eye(len(share)) if nearest.totals.afresh else share

    @staticmethod
    def _today(table: Floats, nearest: AggregateClaims) -> Floats:
        return np.diagonal(table) if nearest.totals.afresh else np.asarray(table[0])

    def _plain_moments(self, plain: SingleTotal) -> tuple[Floats, Floats]:
        variance = self._random_variance(plain.line) + self._systematic_variance(plain)
        return plain.distribution.moments[0] + 0 * variance, variance

    def _random_variance(self, line: LedgerLine) -> Floats:
        """It falls as t nears y, since the deaths before t are then known."""
        sampled = self._moments["none"][1, self._number[line]]
        return self._base.totals.random_variance(line) * ratio(sampled, sampled[0])

    def _systematic_variance(self, plain: SingleTotal) -> Floats:
        """The level and the trend start afresh at t. What they do not explain falls with them, or stays."""
        number, explained = self._number[plain.line], 0 * self._running
        if "level" in self._moments:
            explained = explained + self._moments["level"][0, number] ** 2
        if "trend" in self._moments:
            explained = explained + (self._moments["trend"][0, number] * self._trend_spread) ** 2
        today = np.maximum(plain.distribution.moments[1] - self._base.totals.random_variance(plain.line), 0)
        kept = np.where(explained[0] > 0, np.minimum(ratio(explained, explained[0]), 1), 1)
        return np.asarray(np.maximum(explained + (today - explained[0]) * kept, 0))

    @cached_property
    def _trend_spread(self) -> Floats:
        """The standard deviation of the trend's factor y − t years on, in units of the stress tried."""
        trend, years = self._portfolio.risks.trend, self._base.years
        assert trend
        ahead = np.arange(years)
        variance = np.cumsum((1 + ahead / (trend.observations + 1)) ** 2)
        one_year = np.sqrt((np.log(trend.ratio(np.array([TREND_AGE]), 0, trend.components)) ** 2).sum())
        return np.asarray(one_year / TREND_STRESS * np.sqrt(variance)[np.maximum(ahead - ahead[:, None], 0)])

    def _mean(self, total: SingleTotal, mean: Floats, variance: Floats) -> Floats:
        """The piece's mean once its total is moved and stretched to these moments."""
        if total.distribution not in self._coarse:
            self._coarse[total.distribution] = total.distribution.coarser(BINS)
        coarse, (own_mean, own_variance) = self._coarse[total.distribution], total.distribution.moments
        stretch = np.sqrt(ratio(np.maximum(variance, 0), own_variance))
        values = mean.T[..., None] + stretch.T[..., None] * (coarse.values - own_mean[:, None])[:, None]
        paid = np.broadcast_to(total.pay(values.reshape(len(values), -1)), (len(values), values[0].size))
        return np.asarray(np.einsum("ytv,yv->ty", paid.reshape(values.shape), coarse.probabilities))

    def _on_paths(self, priced: PricedProgramme, piece: Piece, change: Floats) -> Floats:
        paths, years = self._base.paths_for(piece), self._base.years
        found = np.zeros((years, years))
        centred = {line: paths[line][:, :PATHS] for line in self._lines_read(priced, piece)}
        centred = {line: each - each.mean(axis=1, keepdims=True) for line, each in centred.items()}
        for start in range(1, years):
            totals: dict[LedgerLine, Floats] = defaultdict(lambda: np.zeros((years, 1)))
            for line, deviation in centred.items():
                own, (rise, widening) = (
                    self._moments["none"][1, self._number[line]],
                    change[:, self._number[line]],
                )
                stretch = np.sqrt(ratio(np.maximum(own[start] + widening[start], 0), own[0]))
                mean = self._base.totals.means[line][:years] + rise[start]
                totals[line] = (mean[:, None] + stretch[:, None] * deviation) * self._running[start, :, None]
            found[start] = Settlement(priced, totals.__getitem__, years).piece(piece).mean(axis=1)
        return found * self._running

    def _lines_read(self, priced: PricedProgramme, piece: Piece) -> list[LedgerLine]:
        years = self._base.years
        read = lines_read(lambda totals: Settlement(priced, totals, years).piece(piece), years)
        return [line for line in [*read, piece.line] if line and line in self._number]

    @cached_property
    def _moments(self) -> dict[str, Floats]:
        """By mean or variance and line: under `none` their values, and under any other name their changes."""
        lines, years = self._base.totals.lines, self._base.years
        found: dict[str, Floats] = defaultdict(lambda: np.zeros((2, len(lines), years, years)))
        batches = [
            each
            for sampled in sample_of(self._portfolio, SAMPLE_SIZE)
            for each in PolicyClaims.batches(sampled, View(sampled.block.best_estimate), lines, years)
        ]
        for batch in self._portfolio.workers.map(self._in_batch, batches, "Projecting the shocks"):
            for name, moments in batch.items():
                found[name][..., : moments.shape[-1], : moments.shape[-1]] += moments
        return dict(found)

    def _in_batch(self, base: PolicyClaims) -> dict[str, Floats]:
        block, risks, years = base.block, self._portfolio.risks, base.years.years
        hit = hit_by_year(block, base.policies, self._parameters, self._portfolio.market)
        everyone: Floats = np.ones((years, len(base.policies)))
        views = {"none": (base.view, everyone)}
        for shock, chosen in hit.items():
            if chosen[:years].any() and (view := view_of(shock, block, self._parameters)):
                views[shock] = view, 1.0 * chosen[:years]
        if risks.level:
            factor = 1 + risks.level.sd
            stress = RateStress((factor, 1 + risks.level.persistence * risks.level.sd))
            views["level"] = stress.on(base.view, block), everyone
        if risks.trend:
            views["trend"] = View(base.view.chain.with_deaths(1 + TREND_STRESS)), everyone
        moments = RestartedMoments(base, self._base.totals.lines)
        before = moments.of(base.view, np.stack([weights for _, weights in views.values()]))
        found = {"none": before[0]}
        for (name, (view, weights)), own in list(zip(views.items(), before, strict=True))[1:]:
            if view.staying < 1:
                found[name] = (view.staying - 1) * moments.of(
                    base.view, weights[None], sorted(view.chain.lapsing)
                )[0]
            else:
                found[name] = moments.of(view, weights[None])[0] - own
        return found
