"""The claims of a year's accidents: in a layer per event, and on top of the ordinary claims."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, ratio, sums_by
from actuary_cli.capital.claims.distribution import binned
from actuary_cli.capital.claims.outcomes import Claims
from actuary_cli.capital.claims.year_total import MIXTURE_BINS
from actuary_cli.reinsurance.clauses import LayerTerms
from actuary_cli.stochastic.compound import AccidentClaims, compound_poisson, on_grid
from actuary_cli.stochastic.distribution import Distribution

POINTS = 2**15
# Victims are all different people if they are between these shares of the book. Below, that makes no
# difference, and above, the recursion is unstable.
FEW, MANY = 0.002, 0.5


@dataclass(frozen=True, eq=False)
class EventRelief:
    """An earlier cover per event: a total gains `share` times what its layers recover on `scale` × claims."""

    layers: Sequence[LayerTerms]
    fewest: int
    share: Floats
    scale: Floats
    """Both by year."""

    @property
    def key(self) -> Hashable:
        arrays = (self.share, self.scale, *(a for each in self.layers for a in (each.priority, each.limit)))
        return self.fewest, *(each.tobytes() for each in arrays)

    def net(self, year: int) -> Callable[[Floats], Floats]:
        terms = [each.during(slice(year, year + 1)) for each in self.layers]
        share, scale = self.share[year], self.scale[year]
        return lambda claims: claims + share * sum(each.in_layer(scale * claims[None])[0] for each in terms)


@dataclass(frozen=True, eq=False)
class YearEvents:
    """One year's accidents. Each of `count` people adds `amount` to the claims if struck while covered."""

    accidents: AccidentClaims
    amount: Floats
    covered: Floats
    """The probability of being covered at the time."""
    count: Floats

    @classmethod
    def of(cls, accidents: AccidentClaims, victims: Claims, line: int) -> "YearEvents":
        amount = victims.amount[line]
        differs = np.abs(np.diff(amount, prepend=0)) > 1e-9 * np.abs(amount)
        first = np.flatnonzero((np.diff(victims.person, prepend=-1) != 0) | differs)
        covered = np.add.reduceat(victims.probability[0], first) if len(first) else amount
        return cls(accidents, amount[first], np.minimum(covered, 1), victims.count[first])

    @property
    def drawn_twice(self) -> bool:
        """Whether an accident is so large, and the claims so unlike, that independent victims matter."""
        people = (self.count * self.covered).sum()
        alike = np.isclose(people, self.accidents.lives) and np.allclose(self.amount, self.amount[0])
        return bool(
            len(self.amount) and self._sizes.max() > max(MANY * self.accidents.lives, 1) and not alike
        )

    def in_layer(self, terms: LayerTerms, fewest: int) -> Distribution:
        """The total of the losses in a layer, of the accidents with at least `fewest` victims."""
        claims, frequencies = self._events(lambda size: size >= fewest)
        return compound_poisson(terms.in_layer(claims[None])[0], frequencies)

    def added_to(self, others: Distribution, year: int, relief: EventRelief | None) -> Distribution:
        """A compound Poisson total has the Fourier transform exp(Σ frequency · (z^claim − 1))."""
        fewest = relief.fewest if relief else 1
        claims, frequencies = self._events(lambda size: size >= fewest)
        small, often = self._events(lambda size: size < fewest)
        claims = np.append(relief.net(year)(claims) if relief else claims, small).clip(0)
        frequencies = np.append(frequencies, often)
        # Annuities that end with their victims count at their mean.
        victims = self.accidents.frequency * np.dot(self._sizes, self.accidents.probabilities)
        saved = (
            victims
            * float((np.minimum(self.amount, 0) * self.covered * self.count).sum())
            / self.accidents.lives
        )
        if not claims.any():
            return replace(others, values=others.values + saved)
        others = binned(others.values, others.probabilities, POINTS)
        reach = (
            (frequencies * claims).sum() + 15 * np.sqrt((frequencies * claims**2).sum()) + 3 * claims.max()
        )
        start = others.values[0]
        step = (others.values[-1] - start + reach) / (POINTS - 2)
        ordinary = np.fft.rfft(on_grid((others.values - start) / step, others.probabilities, POINTS))
        accidental = np.exp(np.fft.rfft(on_grid(claims / step, frequencies, POINTS)) - frequencies.sum())
        probabilities = np.maximum(np.fft.irfft(ordinary * accidental), 0)
        return binned(start + saved + step * np.arange(POINTS), probabilities, 2 * MIXTURE_BINS)

    @property
    def _sizes(self) -> Floats:
        return np.minimum(self.accidents.sizes, self.accidents.lives)

    def _events(self, counted: Callable[[float], bool]) -> tuple[Floats, Floats]:
        """What the accidents of some sizes can cost, and how often a year they cost that."""
        found: list[tuple[Floats, Floats]] = [(np.zeros(1), np.zeros(1))]
        paying = self.amount > 0
        for size, share in zip(self._sizes.astype(int).tolist(), self.accidents.probabilities, strict=True):
            if not (counted(size) and paying.any()):
                continue
            if size > 1 and FEW < size / self.accidents.lives <= MANY:
                claims, probabilities = self._without_repeats(size)
                found.append((claims, self.accidents.frequency * share * probabilities))
            else:
                one = replace(self.accidents, sizes=(size,), probabilities=(share,))
                found.append(one.by_event(self.amount[paying], (self.count * self.covered)[paying]))
        costs, frequencies = zip(*found, strict=True)
        return np.concatenate(costs), np.concatenate(frequencies)

    def _without_repeats(self, size: int) -> tuple[Floats, Floats]:
        """The claims of `size` different people out of n, by Newton's identities.

        With f(i) the transform of person i's claim, that of k victims is the mean u(k) of all products of k
        different f(i). Then u(k) = Σ_m (−1)^(m − 1) · C(n, k − m) / (k · C(n, k)) · u(k − m) · Σ_i f(i)^m.
        """
        lives, paying = self.accidents.lives, self.amount > 0
        amount, covered, count = self.amount[paying], self.covered[paying], self.count[paying]
        order = np.argsort(-amount)
        taken = np.diff(np.minimum(np.cumsum(np.ceil(count[order])), size), prepend=0)
        # The grid runs to the dearest accident, and equal claims fall on a whole number of its steps.
        steps = max(math.floor(amount.max() / (taken * amount[order]).sum() * (POINTS - size) - 1e-6), 1)
        place, points = np.rint(amount / amount.max() * steps), max(POINTS, 1 << size.bit_length())
        terms = min(size, math.ceil(math.log(1e-13) / math.log(size / (lives - size + 1))))
        powers = []
        for power in range(1, terms + 1):
            times = np.arange(1, power + 1)[:, None]
            ways = np.array([math.comb(power, each) for each in range(1, power + 1)], float)[:, None]
            shares = count * ways * covered**times * (1 - covered) ** (power - times)
            grid = sums_by((times * place).astype(np.intp).ravel() % points, shares.ravel(), points)
            powers.append(lives - grid.sum() + np.fft.rfft(grid))
        recent = [np.ones(points // 2 + 1, complex)]
        for victims in range(1, size + 1):
            total, weight = 0 * recent[0], 1 / (lives - victims + 1)
            for power, (earlier, summed) in enumerate(zip(recent, powers, strict=False), start=1):
                total += weight * earlier * summed
                weight *= -(victims - power) / (lives - victims + power + 1)
            recent = [total, *recent[:terms]]
        probabilities = np.fft.irfft(recent[0], points)
        possible = np.flatnonzero(probabilities > 1e-12)
        # The step restores the mean that rounding to the grid has moved.
        step = ratio((count * covered * amount).sum(), (count * covered * place).sum())
        return possible * step, probabilities[possible]
