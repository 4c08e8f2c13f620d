"""Following policies from one change of state to the next, so that the quiet years cost nothing."""

from dataclasses import dataclass, field, replace

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.stochastic.deaths import hazard_of
from actuary_cli.stochastic.decrements import FIRST, OTHER, SECOND, SECOND_TOO, DecrementRates
from actuary_cli.stochastic.markov import MortalityShocks


@dataclass(frozen=True, eq=False)
class Histories:
    """Policies on paths, an element each.

    Every cause has a threshold, which is a standard exponential number. The cause takes effect in the year in
    which its accumulated hazard passes the threshold. Policies that share a threshold therefore end together.
    """

    column: Ints
    path: Ints
    thresholds: dict[int, Floats]
    """By cause: what is left of it."""
    accidents: dict[int, Floats] = field(default_factory=dict)
    """By life: the time of the accident that kills it if it is still alive, or infinity."""

    def take(self, chosen: Ints) -> "Histories":
        thresholds, accidents = (
            {key: each.take(chosen) for key, each in by_cause.items()}
            for by_cause in (self.thresholds, self.accidents)
        )
        return Histories(self.column.take(chosen), self.path.take(chosen), thresholds, accidents)


@dataclass(frozen=True, eq=False)
class Jumps:
    """Changes of state, an element each."""

    history: Ints
    year: Ints
    transition: Ints


def jumps_of(
    rates: DecrementRates,
    histories: Histories,
    shocks: MortalityShocks | None,
    generator: np.random.Generator,
) -> Jumps:
    """Every change of state in some histories."""
    tables, space = rates.tables, rates.tables.space
    history, state = np.arange(len(histories.path)), tables.start.take(histories.column)
    since: Ints = np.zeros(len(history), np.intp)
    histories = replace(histories, accidents=_while_exposed(rates, histories))
    found = [Jumps(history[:0], since[:0], since[:0])]
    while len(going := np.flatnonzero(space.transient.take(state) & (since < tables.years))):
        if len(going) < len(history):
            histories, history, state, since = (
                histories.take(going),
                history[going],
                state[going],
                since[going],
            )
        year, histories = _next_change(rates, histories, state, since, shocks)
        if len(moved := np.flatnonzero(year < tables.years)) < len(year):
            histories, history, state, year = histories.take(moved), history[moved], state[moved], year[moved]
        transition, histories = _transition(rates, histories, state, year, shocks, generator)
        # Round-off can find a year in which, on a closer look, nothing happens.
        real = slice(None) if transition.min(initial=0) >= 0 else np.flatnonzero(transition >= 0)
        found.append(Jumps(history[real], year[real], transition[real]))
        state[real], since = space.target.take(transition[real]), year + 1
    return Jumps(*(np.concatenate([getattr(each, name) for each in found]) for name in vars(found[0])))


def _while_exposed(rates: DecrementRates, histories: Histories) -> dict[int, Floats]:
    """Forget the accidents that come after a policy's cover has ended."""
    tables, found = rates.tables, {}
    for life, time in histories.accidents.items():
        year = np.minimum(time, tables.years - 1).astype(np.intp)
        found[life] = np.where(time - year < tables.exposed[year, histories.column], time, np.inf)
    return found


def _next_change(
    rates: DecrementRates, histories: Histories, state: Ints, since: Ints, shocks: MortalityShocks | None
) -> tuple[Ints, Histories]:
    """The first year in which a cause takes effect, or the number of years; and the thresholds left then."""
    years, place = rates.tables.years, rates.place(state, histories.column)
    year, first = np.full(len(place), years), place * (years + 1)
    for life, time in histories.accidents.items():
        due = rates.tables.space.mortal[life].take(state) & (time >= since)
        year = np.where(due, np.minimum(year, time), year).astype(np.intp)
    tabulated = [cause for cause in rates.causes if shocks is None or cause == OTHER]
    hazards = {cause: rates.cumulative[cause].ravel() for cause in tabulated}
    levels = {cause: histories.thresholds[cause] + hazards[cause].take(first + since) for cause in tabulated}
    for cause in tabulated:
        np.minimum(year, _last_at_most(hazards[cause], first, years + 1, levels[cause]), out=year)
    left: dict[int, Floats] = {}
    if shocks is not None and rates.lives:
        year, left = _shocked_deaths(rates, histories, place, since, year, shocks)
    if rates.tables.space.exits.shape[2] == 1 == len(rates.causes) == rates.tables.space.transient.sum():
        # There is one way out, so nothing is left to decide.
        return year, replace(histories, thresholds={})
    left |= {cause: levels[cause] - hazards[cause].take(first + year) for cause in tabulated}
    return year, replace(histories, thresholds=left)


def _last_at_most(table: Floats, first: Ints, width: int, level: Floats) -> Ints:
    """Bisect rising rows all at once, which has no branches and so beats `searchsorted` several times."""
    found = first.copy()
    while width > 1:
        half = width // 2
        found += (table[half:].take(found, mode="clip") <= level) * np.int8(half)
        width -= half
    return found - first


def _shocked_deaths(
    rates: DecrementRates,
    histories: Histories,
    place: Ints,
    since: Ints,
    latest: Ints,
    shocks: MortalityShocks,
) -> tuple[Ints, dict[int, Floats]]:
    """Each path has its own rates, so step through the years until a life dies or the `latest` year comes."""
    years, paths, by_age = rates.tables.years, shocks.excess.shape[1], shocks.factor.shape[1] > 1
    found = np.full(len(place), years)
    left: dict[int, Floats] = {life: np.zeros(len(place)) for life in rates.lives}
    rows = {life: rates.shock_rows(life, shocks) * paths for life in rates.lives}
    # A life survives a year if its number is below 1 − q, and the number is then uniform below that.
    numbers = {life: np.exp(-histories.thresholds[life]) for life in rates.lives}
    waiting: Ints = np.arange(len(place))
    path, last_start, forced = histories.path, since.max(), latest.min() < years
    ends = np.where(latest < years, latest, rates.years_exposed.take(histories.column) - 1)
    for year in range(int(since.min()), min(int(ends.max()) + 1, years)):
        excess = shocks.excess[year].take(path) if shocks.excess[year].any() else None
        stops = latest.take(waiting) == year if forced else np.zeros(len(place), bool)
        surviving = {}
        for life in rates.lives:
            factor = shocks.factor[year].take(rows[life].take(place) + path if by_age else path)
            dying = rates.shocked(life, year, place, factor, excess)
            surviving[life] = 1 - (dying if year >= last_start else dying * (since.take(waiting) <= year))
            stops |= numbers[life] > surviving[life]
        stopped, going = np.flatnonzero(stops), np.flatnonzero(~stops & (ends > year))
        found[waiting.take(stopped)] = year
        for life, number in numbers.items():
            left[life][waiting.take(stopped)] = -np.log(number.take(stopped))
            numbers[life] = number.take(going) / surviving[life].take(going)
        waiting, place, path, ends = (each.take(going) for each in (waiting, place, path, ends))
    return found, left


def _transition(
    rates: DecrementRates,
    histories: Histories,
    state: Ints,
    year: Ints,
    shocks: MortalityShocks | None,
    generator: np.random.Generator,
) -> tuple[Ints, Histories]:
    """Decide the year's decrements in turn. Gives the transition or −1, and the thresholds left after it."""
    space, left = rates.tables.space, dict(histories.thresholds)
    if not left:
        return np.full(len(year), space.exits.max()), histories
    place, deaths = rates.place(state, histories.column), np.zeros(len(year), np.intp)
    # How far into its cause's rate the deciding number fell. It is uniform, and chooses among the exits.
    depth, decided = np.zeros(len(year)), np.zeros(len(year), bool)
    for cause in rates.causes:
        rate, usual = rates.on_paths(cause, year, place, histories.path, None if cause == OTHER else shocks)
        if cause == SECOND and len(both := np.flatnonzero(deaths)):
            rate[both] = rates.on_paths(SECOND_TOO, year[both], place[both], histories.path[both], shocks)[0]
        number = -np.expm1(-left[cause])
        happens, own = number < rate, number / np.maximum(rate, 1e-300)
        if cause == FIRST and any(space.accidental):
            own = np.minimum(own, 1) / np.maximum(usual, 1e-300)
        if cause in histories.accidents:
            time = histories.accidents[cause] - year
            struck = (time >= 0) & (time < 1) & space.mortal[cause].take(state)
            # A negative depth takes the first exit, which pays every accident rider.
            own = np.where(struck, -1.0 if cause == FIRST and any(space.accidental) else time, own)
            happens |= struck
        np.copyto(depth, own, where=~decided)
        if cause == OTHER:
            left[cause] = generator.standard_exponential(len(year))
        else:
            left[cause], deaths = np.maximum(left[cause] - hazard_of(rate), 0), deaths + (happens << cause)
        decided |= happens
    chosen = _exit(rates, state * 4 + deaths, year, histories.column, depth)
    return np.where(decided, chosen, -1), replace(histories, thresholds=left)


def _exit(rates: DecrementRates, outcome: Ints, year: Ints, column: Ints, depth: Floats) -> Ints:
    """Choose among the exits of a state that have the same deaths, in proportion to their probabilities."""
    tables = rates.tables
    exits = tables.space.exits.reshape(-1, tables.space.exits.shape[2])
    if exits.shape[1] == 1:
        return exits.take(outcome)
    edges, total, place = [], np.zeros(len(year)), year * tables.columns + column
    for slot in exits.T:
        transition = slot.take(outcome)
        probability = tables.probabilities.take(transition * (tables.years * tables.columns) + place)
        edges.append(total := total + probability * (transition >= 0))
    level = np.where(depth < 0, -1, depth * total)
    passed = sum((level >= edge for edge in edges[:-1]), np.zeros(len(year), np.intp))
    last = np.maximum((exits >= 0).sum(axis=1) - 1, 0).take(outcome)
    return np.asarray(exits.take(outcome * exits.shape[1] + np.minimum(passed, last)))
