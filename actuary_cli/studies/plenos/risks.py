"""`capital.risks`, as they bear on one year's death claims."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from actuary_cli.applications.retentions.appetite import RiskAppetite
from actuary_cli.applications.retentions.claims import CommonShocks
from actuary_cli.applications.retentions.lives import LivesAtRisk
from actuary_cli.basis.trend import Trend
from actuary_cli.capital.mixture import shock_points
from actuary_cli.capital.risks import Level, Risks
from actuary_cli.notes import Notes
from actuary_cli.reinsurance.retention import surplus_split


def dependence_of(
    risks: Risks, lives: LivesAtRisk, in_book: int, terms: RiskAppetite, notes: Notes
) -> CommonShocks:
    """`in_book` counts all the lives that an accident can strike, with or without a sum at risk."""
    if risks == Risks():
        notes.assume("Capital and ruin cover random deaths only. Set capital.risks to add systematic ones.")
        return CommonShocks()
    notes.assume(
        "capital.risks enter the capital, the ruin probability and the two exact rules. "
        "Expected claims, the deviation and the classical rules leave them out."
    )
    if risks.trend or (risks.level and risks.level.persistence):
        notes.assume("What a shock does to later years is left out; simulate-scr includes it.")
    if risks.trend:
        risks = _with_trend_as_level(risks, risks.trend, lives, terms, notes)
    accidents = None
    if given := risks.accidents:
        accidents = given.among(in_book)
        notes.assume(
            "An accident's victims are drawn with replacement, which slightly overstates its claims."
        )
    return CommonShocks(partial(shock_points, risks) if risks.move_rates else None, accidents)


def _with_trend_as_level(
    risks: Risks, trend: Trend, lives: LivesAtRisk, terms: RiskAppetite, notes: Notes
) -> Risks:
    """Over one year, a trend is close to one lognormal factor that moves the expected claims as much."""
    kept = surplus_split(lives.at_risk, terms.current or lives.largest).retained
    by_age = np.bincount(lives.age, lives.count * lives.claim_rate * kept)
    ages = np.arange(len(by_age))
    effects = (trend.ratio(ages, 0, trend.components) - trend.ratio(ages, 0, -trend.components)) / 2
    sd = math.hypot(*np.average(effects, axis=0, weights=by_age)) if by_age.any() else 0.0
    for assumption in trend.assumptions:
        notes.assume(assumption)
    notes.assume(
        f"The trend is taken as one factor on all of the year's rates, with a deviation of {sd:.2%}."
    )
    variance = (1 + sd**2) * (1 + (risks.level.sd if risks.level else 0) ** 2) - 1
    return replace(risks, level=Level(math.sqrt(variance)) if variance else None, trend=None)
