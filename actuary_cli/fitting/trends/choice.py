"""Which of several fitted models to project."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from actuary_cli.fitting.trends.backtest import BackTest
from actuary_cli.fitting.trends.checks import FailedCheck
from actuary_cli.fitting.trends.projection import TrendProjection

BACK_TEST_MULTIPLE = 2.0
BACK_TEST_MARGIN = 0.02
"""Errors within two points of each other are alike, whatever their ratio."""


@dataclass(frozen=True, eq=False)
class CandidateModel:
    """A model that converged, with the evidence on its projection."""

    projection: TrendProjection
    failed: Sequence[FailedCheck]
    back_test: BackTest | None
    poor_back_test: bool = False
    """Whether it passes the checks, but another that does so foresaw the years held back far better."""

    @property
    def name(self) -> str:
        return self.projection.fit.model.name


def in_order_of_choice(candidates: Sequence[CandidateModel]) -> list[CandidateModel]:
    """Those that pass the checks by BIC, with the poor back-tests last; then the others, mildest first."""
    errors = [each.back_test.error for each in candidates if each.back_test and not each.failed]
    if errors:
        limit = max(BACK_TEST_MULTIPLE * min(errors), min(errors) + BACK_TEST_MARGIN)
        candidates = [
            each
            if each.failed
            else replace(each, poor_back_test=not each.back_test or each.back_test.error > limit)
            for each in candidates
        ]
    return sorted(
        candidates,
        key=lambda each: (
            max((check.severity for check in each.failed), default=0),
            each.poor_back_test,
            each.projection.fit.bic,
        ),
    )
