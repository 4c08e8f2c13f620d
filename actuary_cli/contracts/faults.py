"""Why a model point of an insurance or an annuity cannot be valued."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Flags, Ints
from actuary_cli.basis.lookup import Lookup
from actuary_cli.basis.mortality import Entrants, Mortality
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.riders import Rider
from actuary_cli.errors import literal

Fault: TypeAlias = tuple[Flags, str]
"""The model points at fault, with the reason and the mend. `{column}` shows a policy's own value."""

WITHOUT_A_TERM = ("whole-life", "annuity", "renewable-term")
EXTEND = "say how to extend the table with the mortality's `close` key"


def life_faults(
    kind: str,
    points: ModelPoints,
    cover: Ints,
    projected: Ints,
    mortalities: Sequence[Lookup[Mortality]],
    tariffs: Sequence[Lookup[Mortality]],
    riders: Sequence[Rider],
) -> list[Fault]:
    """`cover` and `projected` are the years from issue to the end of the cover and of the projection."""
    term, deferral, renewable = points.whole("term"), points.whole("deferral"), kind == "renewable-term"
    found = [
        ((term == 0) & (kind not in WITHOUT_A_TERM), f"a {kind} policy needs a term"),
        (
            (term > 0) & (kind == "whole-life"),
            "term is {term}, but a whole-life policy has none; leave it empty, or use premium_term",
        ),
        ((deferral > 0) & (kind != "annuity"), "deferral is {deferral}, but only an annuity can be deferred"),
        (~points.lacks("state"), "state is {state}, but only a multistate product has states"),
        (
            (term > 0) & (points.whole("premium_term") > cover),
            "premium_term is {premium_term}, longer than the cover; shorten it",
        ),
        (
            points.lacks("expiry_age") & renewable,
            "a renewable term needs an expiry_age; give one to the product or to the policy",
        ),
        (
            (points.duration >= cover) & renewable,
            "age is {age}, so it was not renewed at its expiry_age of {expiry_age}; remove it, or set "
            "policies.expired: skip",
        ),
        (
            (term > 0) & (points.duration >= cover),
            "duration is {duration}, so it has expired; remove it, or set policies.expired: skip",
        ),
        (
            (term == 0) & (deferral >= cover) & (cover > 0),
            "deferral is {deferral}, which is past the end of the mortality table",
        ),
    ]
    # A renewable term owes nothing to its earlier years, so their rates are not needed.
    first = points.duration * renewable
    for mortality in dict.fromkeys(mortalities):
        found += table_faults(mortality, points, first, projected, (term == 0) & (not renewable))
    for tariff in tariffs:
        found += table_faults(tariff, points, first, projected, what="the tariff ")
    for rider in riders:
        for table in dict.fromkeys(filter(None, (rider.rates, rider.best_estimate, rider.tariff))):
            found += rider_faults(rider, table, points, first, projected)
    return found


def rider_faults(
    rider: Rider, table: Lookup[Mortality], points: ModelPoints, first: Ints, end: Ints
) -> list[Fault]:
    if rider.expiry_age is not None:
        end = np.minimum(end, rider.expiry_age - points.entrants.age)
    mend = "extend it, or lower the rider's expiry_age"
    return [
        (flags & rider.held(points) & (end > first), f"for the rider {literal(rider.name)}, {why}")
        for rates, chosen in table.split(points.frame)
        for flags, why in _faults(rates, points, 0, points.entrants, first, end, False, "", mend, chosen)
    ]


def table_faults(
    table: Lookup[Mortality],
    points: ModelPoints,
    first: Ints,
    end: Ints,
    for_life: Flags | bool = False,
    what: str = "",
) -> list[Fault]:
    """The model points that some rates cannot serve, from `first` to `end` years after issue."""
    mend = "extend it to the last age that is covered" if what else EXTEND
    return [
        fault
        for rates, chosen in table.split(points.frame)
        for number, life in enumerate(points.lives)
        for fault in _faults(rates, points, number, life, first, end, for_life, what, mend, chosen)
    ]


def _faults(
    rates: Mortality,
    points: ModelPoints,
    number: int,
    life: Entrants,
    first: Ints,
    end: Ints,
    for_life: Flags | bool,
    what: str,
    mend: str,
    chosen: Flags,
) -> list[Fault]:
    name, omega = what + literal(rates.name), rates.omega
    suffix, who = ("_2", "its second life") if number else ("", "it")
    opening = rates.decrement(life, int(first.max()) + 1)[first, np.arange(len(points))]
    found = [
        (
            points.lacks(f"female{suffix}") & rates.needs_sex,
            f"{who} has no sex, and {name} has a rate for each; give one, or blend them with male_share",
        ),
        (
            points.lacks(f"birth_year{suffix}") & rates.generational,
            f"{name} is generational, so the year of birth is needed; set valuation_date",
        ),
        (life.age + points.duration > omega, f"age{suffix} is {{age{suffix}}}, and {name} ends at {omega}"),
        (
            np.isnan(opening),
            f"{name} has no rate for its age{'' if first.any() else ' at issue'} "
            f"(age{suffix} {{age{suffix}}}, duration {{duration}})",
        ),
        (
            (for_life | (life.age + end - 1 > omega)) & (not rates.table.closed),
            f"its cover runs past age {omega}, where {name} "
            f"ends{' with a rate below 1' * (mend == EXTEND)}; {mend}",
        ),
    ]
    return [(flags & chosen, why) for flags, why in found]
