"""The claims of a year's accidents: in a layer per event, and on top of the ordinary claims."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.claims.distribution import binned
from actuary_cli.capital.claims.year_total import MIXTURE_BINS
from actuary_cli.reinsurance.clauses import LayerTerms
from actuary_cli.stochastic.compound import AccidentClaims, compound_poisson, on_grid
from actuary_cli.stochastic.distribution import Distribution

POINTS = 2**15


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
    """One year's accidents. Each of `count[i]` people would add `amount[i]` to the claims as a victim."""

    accidents: AccidentClaims
    amount: Floats
    count: Floats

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
        saved = victims * float((np.minimum(self.amount, 0) * self.count).sum()) / self.accidents.lives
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

    def _events(self, counted: Callable[[Floats], np.ndarray]) -> tuple[Floats, Floats]:
        chosen, paying = counted(self._sizes), self.amount > 0
        sizes, shares = (
            np.array(each)[chosen].tolist() for each in (self._sizes, self.accidents.probabilities)
        )
        some = replace(self.accidents, sizes=tuple(sizes), probabilities=tuple(shares))
        return some.by_event(self.amount[paying], self.count[paying])
