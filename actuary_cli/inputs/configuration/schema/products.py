"""The single-life products."""

from collections.abc import Sequence
from typing import Any, Literal, Self, get_args

from pydantic import Field, model_validator

from actuary_cli.contracts.products import LifeKind
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import Interest
from actuary_cli.inputs.configuration.schema.basis import BasisSetting, BestEstimateSetting
from actuary_cli.inputs.configuration.schema.policies import PolicyDefaults
from actuary_cli.inputs.wording import folded

OTHER_NAMES: dict[LifeKind, str] = {
    "term": "term life, term assurance, term insurance, level term, temporal, seguro temporal, riesgo, "
    "vida riesgo",
    "whole-life": "whole of life, vida entera, seguro de vida entera, ordinario de vida",
    "decreasing-term": "temporal decreciente, decreciente, amortización, amortización de préstamos",
    "endowment": "mixto, seguro mixto, dotal, dotal mixto",
    "pure-endowment": "capital diferido, dotal puro",
    "fixed-term": "término fijo, plazo fijo, a término fijo",
    "annuity": "life annuity, renta, rentas, renta vitalicia",
}
KINDS = {folded(name): kind for kind, names in OTHER_NAMES.items() for name in [kind, *names.split(",")]}
ONLY_FOR: dict[str, Sequence[str]] = {
    "claims": ("term", "whole-life", "decreasing-term", "endowment"),
    "loan_interest": ("decreasing-term",),
    "payments": ("annuity",),
    "growth": ("annuity",),
    "revisable": ("annuity",),
    "deferral": ("annuity",),
    "term": [kind for kind in get_args(LifeKind) if kind != "whole-life"],
}


def with_our_kind(name: str, given: Any) -> Any:
    """Accept a product given by its kind alone, one named after its kind, and the kinds' other names."""
    given = {"kind": given} if isinstance(given, str) else given
    if isinstance(given, dict) and isinstance(kind := given.get("kind") or KINDS.get(folded(name)), str):
        return given | {"kind": KINDS.get(folded(kind), kind)}
    return given


class LifeSetting(PolicyDefaults):
    """A product on one life."""

    kind: LifeKind = Field(description="What it pays. A product named after its kind may leave this out.")
    frequency: int = Field(
        default=1, ge=1, le=365, description="Instalments a year, of premiums and of an annuity."
    )
    claims: Literal["year-end", "immediate"] = Field(default="year-end", description="When a death is paid.")
    loan_interest: Interest | None = Field(
        default=None, description="Decreasing term: the interest rate of the loan. Default 0, with a warning."
    )
    payments: Literal["arrears", "advance"] = Field(
        default="arrears", description="Annuity: when it is paid."
    )
    growth: Interest = Field(default=0.0, description="Annuity: the yearly increase, once in payment.")
    revisable: bool = Field(
        default=False, description="Annuity: whether it bears the standard formula's revision risk."
    )
    basis: BasisSetting = Field(default=BasisSetting(), description="Replaces keys of the top-level `basis`.")
    best_estimate: BestEstimateSetting = Field(
        default=BestEstimateSetting(), description="Replaces keys of the top-level `best_estimate`."
    )

    def idle_keys(self) -> Sequence[str]:
        return [key for key, kinds in ONLY_FOR.items() if self.kind not in kinds]

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        self.refuse_given(self.idle_keys(), f"on a product of kind {self.kind}")
        for key in ("lapses", "surrender_share"):
            if self.kind == "annuity" and getattr(self.best_estimate, key) is not None:
                raise InputError(
                    "has no effect, since annuities do not lapse; remove it", key=f"best_estimate.{key}"
                )
        return self
