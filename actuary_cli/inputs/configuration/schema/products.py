"""Insurances and annuities."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from actuary_cli.contracts.products import PAY_ON_DEATH, LifeKind
from actuary_cli.contracts.timing import ClaimDate
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import Interest, Rate, Section, Share, Word
from actuary_cli.inputs.configuration.schema.basis import (
    NO_BASIS,
    NO_BEST_ESTIMATE,
    BasisSetting,
    BestEstimateSetting,
)
from actuary_cli.inputs.configuration.schema.lookups import Rates
from actuary_cli.inputs.configuration.schema.policies import PolicyDefaults
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.wording import folded

OTHER_NAMES: dict[LifeKind, str] = {
    "term": "term life, term assurance, term insurance, level term, temporal, seguro temporal, riesgo, "
    "vida riesgo",
    "renewable-term": "yearly renewable term, annual renewable term, temporal anual renovable, "
    "temporal renovable, anual renovable",
    "whole-life": "whole of life, vida entera, seguro de vida entera, ordinario de vida",
    "decreasing-term": "temporal decreciente, decreciente, amortización, amortización de préstamos",
    "endowment": "mixto, seguro mixto, dotal, dotal mixto",
    "pure-endowment": "capital diferido, dotal puro",
    "fixed-term": "término fijo, plazo fijo, a término fijo",
    "annuity": "life annuity, renta, rentas, renta vitalicia",
}
KINDS = {folded(name): kind for kind, names in OTHER_NAMES.items() for name in [kind, *names.split(",")]}
INSURANCES = [kind for kind in get_args(LifeKind) if kind != "annuity"]
ONLY_FOR: dict[str, Sequence[str]] = {
    "claims": PAY_ON_DEATH,
    "expiry_age": [kind for kind in get_args(LifeKind) if kind != "whole-life"],
    "boundary": ("renewable-term",),
    "tariff": ("renewable-term",),
    "riders": INSURANCES,
    "pays_on": [kind for kind in INSURANCES if kind != "renewable-term"],
    "reversion": ("annuity",),
    "guarantee": ("annuity",),
    "spouse": ("annuity",),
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


class RiderColumnSetting(Section):
    """A rider whose sum differs from policy to policy."""

    column: Word = Field(
        description="The header of its amounts. A policy with 0 or nothing there has no such rider."
    )


class RiderSetting(Section):
    """A cover that is added to an insurance, on its first life."""

    kind: Literal["disability", "critical-illness", "accidental-death"] = Field(
        description="The first two pay on inception and end the policy. The last adds to the death benefit."
    )
    sum: Annotated[Rate, Field(ge=0, le=100)] | RiderColumnSetting = Field(
        default=1.0, description="A multiple of each year's main sum, or a column of amounts."
    )
    expiry_age: int | None = Field(
        default=None,
        ge=1,
        le=MAX_AGE,
        description="It covers the policy years in which the age is below this.",
    )
    rates: Rates | None = Field(
        default=None, description="The pricing rates of inception, or of accidental death. Required."
    )
    best_estimate: Rates | None = Field(default=None, description="The expected rates. Default: `rates`.")
    tariff: Rates | None = Field(
        default=None, description="Its yearly gross premium per unit of sum, if the product has a tariff."
    )

    @model_validator(mode="after")
    def _has_rates(self) -> Self:
        if self.rates is None:
            raise InputError(
                "is missing; give the rider's yearly rates, such as {file: rates.csv} or {flat: 0.2‰}",
                key="rates",
            )
        return self


class SpouseSetting(Section):
    """A spouse of the other sex, assumed for an annuity that has a reversion and no second life."""

    age_gap: int = Field(ge=-50, le=50, description="How many years older the spouse is than the annuitant.")
    married: Share = Field(default=1.0, description="The probability that there is a spouse.")


class LifeSetting(PolicyDefaults):
    """An insurance or an annuity, on one life or two."""

    kind: LifeKind = Field(description="What it pays. A product named after its kind may leave this out.")
    frequency: int = Field(
        default=1, ge=1, le=365, description="Instalments a year, of premiums and of an annuity."
    )
    claims: ClaimDate = Field(
        default="year-end", description="When a claim is paid: at once, or by the policy's year or month."
    )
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
    expiry_age: int | None = Field(
        default=None,
        ge=1,
        le=MAX_AGE,
        description="The age at which the cover ends, or is no longer renewed.",
    )
    boundary: Literal["renewal", "expiry"] | None = Field(
        default=None,
        description="Renewable term, required: value it up to the next anniversary, or to `expiry_age`.",
    )
    tariff: Rates | None = Field(
        default=None,
        description="Renewable term: the yearly gross premium per unit of sum, by age. Default: computed.",
    )
    riders: dict[Word, RiderSetting] = Field(default={}, description="Riders by name.")
    pays_on: Literal["first-death", "last-death"] = Field(
        default="first-death", description="For a policy on two lives."
    )
    reversion: Share | None = Field(
        default=None, description="Annuity: the share that goes on to the second life."
    )
    guarantee: int | None = Field(
        default=None,
        ge=0,
        le=MAX_AGE,
        description="Annuity: the years from its start for which it is paid, dead or alive.",
    )
    spouse: SpouseSetting | None = Field(
        default=None, description="Annuity: the second life of a policy that names none."
    )
    basis: BasisSetting = Field(default=NO_BASIS, description="Replaces keys of the top-level `basis`.")
    best_estimate: BestEstimateSetting = Field(
        default=NO_BEST_ESTIMATE, description="Replaces keys of the top-level `best_estimate`."
    )

    def idle_keys(self) -> Sequence[str]:
        return [key for key, kinds in ONLY_FOR.items() if self.kind not in kinds]

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        self.refuse_given(self.idle_keys(), f"on a product of kind {self.kind}")
        if self.kind == "renewable-term":
            self._renews()
        for name, rider in self.riders.items():
            key = f"riders.{name}"
            if self.tariff is not None and rider.tariff is None:
                raise InputError(
                    "is missing; a product with a tariff needs one for each rider", key=f"{key}.tariff"
                )
            if self.tariff is None and rider.tariff is not None:
                raise InputError(
                    "has no effect unless the product has a tariff too; add one, or remove this",
                    key=f"{key}.tariff",
                )
            if rider.kind == "accidental-death" and self.pays_on == "last-death":
                raise InputError(
                    "a rider on the first life's accidental death does not fit a cover that waits for "
                    "the last death; remove one",
                    key=key,
                )
        return self

    def _renews(self) -> None:
        if self.boundary is None:
            raise InputError(
                "is missing; write `renewal` if the insurer may reprice or refuse each renewal, which "
                "ends the "
                "projection at the next anniversary, or `expiry` to run it to expiry_age",
                key="boundary",
            )
        if self.best_estimate.surrender_share is not None:
            raise InputError(
                "has no effect, since a renewable term has no surrender value; remove it",
                key="best_estimate.surrender_share",
            )
