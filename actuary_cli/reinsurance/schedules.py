"""Simplified ways to bill a risk-premium treaty. Some simplify the sums at risk, others the premiums."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.model_points import ModelPoints

Rule: TypeAlias = Literal["stepped", "parabolic", "exponential", "exponential-linear", "reference-age"]

# Policy years first to last pay the premium of the one in the middle.
STEPS = ((1, 3, 5), (6, 8, 10))


@dataclass(frozen=True)
class Schedule:
    """A policy that ends before a year that the rule needs pays its exact premiums instead."""

    rule: Rule
    knots: tuple[int, ...] = (1, 6, 11)
    age: int = 40

    def at_risk(self, block: PolicyBlock) -> Floats:
        """R(0), R(1) ... per unit sum, for each model point."""
        exact = block.projection.since_issue
        if self.rule == "reference-age":
            found = block.product.project(self.reference(block.points)).since_issue[: len(exact)]
            return np.vstack([found, np.zeros((len(exact) - len(found), found.shape[1]))])
        if self.rule in ("stepped", "parabolic"):
            return exact
        term, interest = block.points.duration + block.projection.years, block.product.basis.interest
        middle, elapsed, point = (term + 1) // 2, np.arange(len(exact))[:, None], np.arange(len(term))
        fall = exact[0] - exact[term, point]
        if self.rule == "exponential":
            grown = np.expm1(elapsed * math.log1p(interest)) if interest else 1.0 * elapsed
            return np.asarray(exact[0] - fall * grown / grown[term, 0])
        # Without interest, s(t) and t span the same curves as t² and t do in the limit.
        grown = np.expm1(elapsed * math.log1p(interest)) if interest else elapsed**2.0
        bend = grown - grown[term, 0] * elapsed / term
        missed = exact[0] - exact[middle, point] - fall * middle / term
        bent = np.where(middle < term, ratio(missed, bend[middle, point]), 0)
        return np.asarray(exact[0] - fall * elapsed / term - bent * bend)

    def reference(self, points: ModelPoints) -> ModelPoints:
        """The same policies, issued on the same day to lives of the reference age."""
        age = self.age + pl.col("duration")
        return ModelPoints(
            points.frame.with_columns(age=age, birth_year=pl.col("birth_year") + pl.col("age") - age)
        )

    def billed(self, premiums: Floats, term: Ints) -> Floats:
        """What is charged in each policy year (rows), given the premiums on `at_risk`."""
        year = np.arange(1, len(premiums) + 1)[:, None]

        def of_year(number: int) -> Floats:
            return np.asarray(premiums[min(number, len(premiums)) - 1])

        billed = premiums
        if self.rule == "stepped":
            for first, middle, last in STEPS:
                billed = np.where(
                    (year >= first) & (year <= last) & (term >= middle), of_year(middle), billed
                )
        elif self.rule == "parabolic":
            curve = np.zeros(premiums.shape)
            for knot in self.knots:
                one, other = (each for each in self.knots if each != knot)
                curve += of_year(knot) * (year - one) * (year - other) / ((knot - one) * (knot - other))
            between = (year >= self.knots[0]) & (year <= self.knots[-1]) & (term >= self.knots[-1])
            billed = np.where(between, np.maximum(curve, 0), premiums)
        return np.where(year <= term, billed, 0)
