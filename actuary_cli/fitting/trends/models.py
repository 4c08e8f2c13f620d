"""The trend models, as data.

Each has the predictor η(x, t) = α(x) + Σ β(x)·κ(t) + β₃(x)·γ(t − x), or some of its terms.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class TrendModel:
    name: str
    description: str
    level: bool
    """Whether there is an α. If so, each κ adds up to 0."""
    loading: Literal["fixed", "free", "b-spline", "p-spline"]
    """How β is found. If it is estimated, it adds up to 1."""
    indices: int = 1
    """The number of κ. Their fixed loadings are 1, x − x̄ and (x − x̄)² − σ²."""
    cohort_constraints: int = 0
    """γ is orthogonal to this many of 1, c and c². Without any, there is no γ."""
    cohort_loading: bool = False
    """Whether β₃ is estimated, adding up to 1, or is 1."""

    @property
    def constraints(self) -> str:
        sums = {"Σβ = 1": self.loading != "fixed", "Σβ3 = 1": self.cohort_loading, "Σκ = 0": self.level}
        cohort = ["Σγ = 0", "Σc·γ = 0", "Σc²·γ = 0"][: self.cohort_constraints]
        return ", ".join([text for text, holds in sums.items() if holds] + cohort) or "none"


MODELS = {
    model.name: model
    for model in (
        TrendModel("lc", "Lee-Carter", level=True, loading="free"),
        TrendModel("lc-bspline", "Lee-Carter with a B-spline β", level=True, loading="b-spline"),
        TrendModel("lc-pspline", "Lee-Carter with a P-spline β", level=True, loading="p-spline"),
        TrendModel("apc", "Age-period-cohort", level=True, loading="fixed", cohort_constraints=2),
        TrendModel("rh", "Renshaw-Haberman", level=True, loading="free", cohort_constraints=1),
        TrendModel("cbd", "Cairns-Blake-Dowd", level=False, loading="fixed", indices=2),
        TrendModel("m6", "CBD with cohorts", level=False, loading="fixed", indices=2, cohort_constraints=2),
        TrendModel(
            "m7", "Quadratic CBD with cohorts", level=False, loading="fixed", indices=3, cohort_constraints=3
        ),
    )
}
