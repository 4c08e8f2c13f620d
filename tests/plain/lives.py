"""The probability that a life is still there at the time u since issue, and how it leaves."""

import bisect
import itertools
import math


def cuts(start, end, per_year=1):
    """The stretches from `start` to `end`, cut on the policy's clock and at each year from `start`."""
    own = [n / per_year for n in range(math.ceil(start * per_year), math.ceil(end * per_year))]
    yearly = [start + n for n in range(1, math.ceil(end - start))]
    apart = [u for u in yearly if abs(u * per_year - round(u * per_year)) > 1e-9 and end - u > 1e-9]
    return list(itertools.pairwise(sorted(u for u in {start, end, *own, *apart} if start <= u <= end)))


def whole(years):
    """The whole years in a time that may fall short of one by a rounding error."""
    return math.floor(years + 1e-9)


class Life:
    """A life that is there at `start`.

    `rates(k, year)` gives the yearly rate of each cause of exit in policy year k, and in that `year` from
    `start`. The causes share each moment's exits in the ratio of their rates.
    """

    def __init__(self, rates, start, end, step="year"):
        self.step, self.starts, self.stretches = step, [], []
        there = 1.0
        for a, b in cuts(start, end):
            causes = rates(whole(a), whole(a - start))
            self.starts.append(a)
            self.stretches.append((a, b, there, causes))
            there = self.alive(b)

    def _stretch(self, u):
        a, _, there, causes = self.stretches[max(bisect.bisect_left(self.starts, u) - 1, 0)]
        return a, there, causes, min(sum(causes.values()), 1.0)

    def alive(self, u):
        a, there, _, q = self._stretch(u)
        if self.step == "month":
            return there * (1 - q) ** (u - a)
        return there * (1 - (u - whole(a)) * q) / (1 - (a - whole(a)) * q)

    def leaving(self, u):
        """The density of exits at u, by cause."""
        a, there, causes, q = self._stretch(u)
        if self.step == "month":
            density = -self.alive(u) * math.log1p(-q) if q < 1 else 0.0
        else:
            density = there * q / (1 - (a - whole(a)) * q)
        return {cause: density * rate / sum(causes.values()) for cause, rate in causes.items() if rate}

    def fates(self, until):
        """Each stretch and cause in which the life can leave before `until`, and then its survival."""
        found = [
            Exit(self, a, b, cause, rate / sum(causes.values()))
            for a, b, there, causes in self.stretches
            for cause, rate in causes.items()
            if a < until - 1e-9 and rate and there
        ]
        survival = Survival(self, min(until, self.stretches[-1][1]))
        return [*found, survival] if survival.probability else found


class Exit:
    """A life that is known to leave between `a` and `b`, by this cause."""

    def __init__(self, life, a, b, cause, share):
        self.life, self.a, self.b, self.cause = life, a, b, cause
        self.drop = life.alive(a) - life.alive(b)
        self.probability = share * self.drop

    def alive(self, u):
        return (self.life.alive(min(max(u, self.a), self.b)) - self.life.alive(self.b)) / self.drop

    def leaving(self, u):
        return {self.cause: sum(self.life.leaving(u).values()) / self.drop} if self.a < u < self.b else {}


class Survival:
    """A life that is known to be there at `until`."""

    def __init__(self, life, until):
        self.life, self.until, self.probability = life, until, life.alive(until)

    def alive(self, u):
        return self.life.alive(max(u, self.until)) / self.probability

    def leaving(self, u):
        found = self.life.leaving(u) if u > self.until else {}
        return {cause: density / self.probability for cause, density in found.items()}
