"""Multi-state models, and the products written on them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from actuary_cli.basis.transitions.names import DEATH_NAMES, LAPSE_NAMES
from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import bundled_name
from actuary_cli.inputs.configuration.schema.base import (
    Amount,
    Interest,
    Rate,
    Section,
    Word,
    also_written_as,
    only_one,
)
from actuary_cli.inputs.configuration.schema.basis import BasisSetting, BestEstimateSetting
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.configuration.schema.policies import PolicyDefaults
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.wording import quoted, suggestion

ARROW = "->"
OF_BASIS = "basis"
MAX_STATES = 40
MAX_PERIODS = 52
# Each source of a rate, with the keys that may go with it.
KEYS_BESIDE: dict[str, Sequence[str]] = {
    "table": ["factor", "age_shift", "male_share"],
    "file": [key for key in MortalitySetting.model_fields if key not in ("a", "b", "c")],
    "flat": ["factor"],
    "law": ["factor", "age_shift", "a", "b", "c"],
    "formula": ["factor", "age_shift"],
    "remainder": [],
    "male": ["female"],
}

Age = Annotated[int, Field(ge=0, le=MAX_AGE)]
CauseName = Literal["inception", "recovery", "lapse", "death", "none"]


def state_number(name: str, states: Sequence[str], key: str) -> int:
    if name.strip() not in states:
        raise InputError(
            f"{quoted(name.strip())} is not a state; {suggestion(name.strip(), states)}", key=key
        )
    return states.index(name.strip())


def transition_numbers(text: str, states: Sequence[str], key: str) -> tuple[int, int]:
    """Read `origin->target`."""
    names = text.split(ARROW)
    if len(names) != 2:
        raise InputError(
            f"{quoted(text)} is not a transition; write one like {states[0]}->{states[-1]}", key=key
        )
    origin, target = (state_number(name, states, key) for name in names)
    return origin, target


class RateSetting(MortalitySetting):
    """The rate of one transition: a number, a bundled table's name, `basis`, `remainder`, or a mapping."""

    model_config = also_written_as("number", "string")

    table: str | None = Field(
        default=None, description="A bundled table, or `basis` for the product's own mortality."
    )
    flat: Rate | None = Field(default=None, description="One intensity, or one probability, for every age.")
    a: Rate | None = Field(default=None, description="Makeham's constant intensity; 0 gives Gompertz's law.")
    formula: Literal["cmi-inception", "cmi-recovery"] | None = Field(
        default=None,
        description="An intensity of the bundled `cmi-sickness`, for use with death rates of your own.",
    )
    remainder: bool | None = Field(
        default=None,
        description="In a discrete model: whoever makes no other transition makes this one, and none stays.",
    )
    male: "RateSetting | None" = Field(default=None, description="The rate for men; give `female` too.")
    female: "RateSetting | None" = Field(default=None, description="The rate for women; give `male` too.")

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, given: Any) -> Any:
        if isinstance(given, Mapping | RateSetting | list):
            return given
        if given == "remainder":
            return {"remainder": True}
        return {"table" if isinstance(given, str) and given[:1].isalpha() else "flat": given}

    @field_validator("table")
    @classmethod
    def _bundled(cls, name: str) -> str:
        return name if name == OF_BASIS else bundled_name(name)

    def idle_keys(self) -> Sequence[str]:
        source = only_one(self, tuple(KEYS_BESIDE))
        return [key for key in RateSetting.model_fields if key not in (source, *KEYS_BESIDE[source])]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.male is None) != (self.female is None):
            raise ValueError("give a rate for both male and female")
        if self.remainder is False:
            raise ValueError("remainder: false gives no rate; give one, or remove the transition")
        if self.law and None in (self.a, self.b, self.c):
            raise ValueError("Makeham's law needs all of a, b and c, for the force a + b·c^x")
        return self.refuse_given(self.idle_keys(), f"beside `{only_one(self, tuple(KEYS_BESIDE))}`")

    @property
    def is_table(self) -> bool:
        return self.table is not None or any(own and own.is_table for own in (self.male, self.female))

    @property
    def uses_basis(self) -> bool:
        return self.table == OF_BASIS or any(own and own.uses_basis for own in (self.male, self.female))


class ModelSetting(Section):
    """States, and the rates of the transitions between them, written `origin->target`."""

    states: list[Word] = Field(
        min_length=2, max_length=MAX_STATES, description="Lives start, and pay premiums, in the first."
    )
    intensities: dict[Word, RateSetting] | None = Field(
        default=None, min_length=1, description="A continuous model: the yearly intensity of each transition."
    )
    probabilities: dict[Word, RateSetting] | None = Field(
        default=None,
        min_length=1,
        description="A discrete model: each transition's probability in a period. The rest stay.",
    )
    periods: int = Field(default=1, ge=1, le=MAX_PERIODS, description="A discrete model's periods a year.")
    dead: Word | list[Word] | None = Field(
        default=None,
        description="The state that is death, a list of them, or `none`. Default: those with a name such as "
        "dead, or else, with a warning, one that nobody leaves.",
    )
    causes: dict[Word, CauseName] = Field(
        default={},
        description="By transition: what it is, and so which shocks it takes. Default: as `check` shows.",
    )

    @field_validator("states")
    @classmethod
    def _distinct(cls, states: list[str]) -> list[str]:
        for state in states:
            if states.count(state) > 1:
                raise ValueError(f"{quoted(state)} is listed twice; give each state its own name")
            if ARROW in state or not state or state != state.strip():
                raise ValueError(f"{quoted(state)} cannot name a state; use a word without {ARROW}")
        return states

    def idle_keys(self) -> Sequence[str]:
        return ["periods"] if only_one(self, ("intensities", "probabilities")) == "intensities" else []

    @model_validator(mode="after")
    def _possible_transitions(self) -> Self:
        self.refuse_given(self.idle_keys(), "on intensities")
        deaths, seen = self.death_states, set()
        for key, (origin, target), _ in self.transitions:
            if origin == target:
                raise InputError("staying put is what the other transitions leave over; remove it", key=key)
            if origin in deaths:
                raise InputError(f"nobody leaves {self.states[origin]}, which is death; remove it", key=key)
            if (origin, target) in seen:
                raise InputError("this transition is given twice; keep one", key=key)
            seen.add((origin, target))
        if 0 in deaths:
            raise InputError("the first state is where lives start, so it cannot be death", key="states")
        return self

    @property
    def transitions(self) -> list[tuple[str, tuple[int, int], RateSetting]]:
        """Each transition's key, its origin and target, and its rate."""
        section = "probabilities" if self.intensities is None else "intensities"
        return [
            (f"{section}.{text}", transition_numbers(text, self.states, f"{section}.{text}"), rate)
            for text, rate in (self.intensities or self.probabilities or {}).items()
        ]

    @property
    def named_deaths(self) -> list[int]:
        """The states that are death by their names or by a stated cause. The plainest name comes first."""
        left, names = {pair[0] for _, pair, _ in self.transitions}, [name.casefold() for name in self.states]
        stated = {
            transition_numbers(text, self.states, f"causes.{text}")[1]
            for text, cause in self.causes.items()
            if cause == "death"
        }
        found = [
            number
            for number, name in enumerate(names)
            if name in ("dead", "death")
            or number in stated
            or (number not in left and (name == "m" or DEATH_NAMES.search(name)))
        ]
        return sorted(found, key=lambda number: (len(names[number]), names[number]))

    @property
    def death_states(self) -> tuple[int, ...]:
        """The main one comes first."""
        if self.dead is not None:
            given = [] if self.dead == "none" else [self.dead] if isinstance(self.dead, str) else self.dead
            return tuple(dict.fromkeys(state_number(name, self.states, "dead") for name in given))
        if self.named_deaths:
            return tuple(self.named_deaths)
        pairs = {pair: rate for _, pair, rate in self.transitions}
        left = {origin for origin, _ in pairs}
        final = [
            number
            for number, name in enumerate(self.states)
            if number not in left and not LAPSE_NAMES.search(name)
        ]
        on_tables = [end for end in final if any(e.is_table for pair, e in pairs.items() if pair[1] == end)]
        from_all = [end for end in final if len(left) > 1 and all((start, end) in pairs for start in left)]
        last = [end for end in final if end == len(self.states) - 1]
        return tuple(on_tables or from_all[-1:] or last)


class LumpSumSetting(Section):
    """A benefit per unit of sum insured: its amount alone, or a mapping."""

    model_config = also_written_as("number")

    amount: Amount = Field(description="Per unit of sum insured; for an annuity, by the year.")
    from_age: Age | None = Field(default=None, description="It covers the years from this birthday on.")
    to_age: Age | None = Field(default=None, description="It covers the years up to this birthday.")
    growth: Interest = Field(
        default=0.0, description="Its yearly growth, from the first year that it covers."
    )
    waiting: float = Field(
        default=0.0, ge=0, le=50, description="Years that a spell must last before it pays."
    )

    @model_validator(mode="before")
    @classmethod
    def _amount_alone(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | LumpSumSetting) else {"amount": given}

    @model_validator(mode="after")
    def _some_ages(self) -> Self:
        if self.to_age is not None and self.to_age <= (self.from_age or 0):
            raise InputError(f"{self.to_age} leaves no year to cover; put it above from_age", key="to_age")
        return self


class AnnuitySetting(LumpSumSetting):
    """An annuity in a state, per unit of sum insured: its yearly amount alone, or a mapping."""

    payments: Literal["arrears", "advance"] | None = Field(
        default=None, description="At the end of each year or instalment, by default, or at its start."
    )
    max_payment: float | None = Field(
        default=None,
        gt=0,
        le=MAX_AGE,
        description="The most years that one spell is paid for, after `waiting`.",
    )
    unbroken: bool = Field(
        default=False, description="It ends for good when the life first leaves the state."
    )


class PremiumLawSetting(Section):
    """How the premium varies with t, the years since issue. Results show the first year's."""

    law: Literal["linear", "polynomial", "geometric"] = Field(
        description="1 + growth·t; 1 + β₁t + β₂t² + ...; or (1 + growth)^t."
    )
    growth: Interest | None = Field(
        default=None, description="The yearly change, for a linear or geometric law."
    )
    coefficients: list[Rate] | None = Field(
        default=None, min_length=1, max_length=10, description="β₁, β₂, ... of a polynomial law."
    )

    @model_validator(mode="after")
    def _its_own_parameter(self) -> Self:
        needed, other = ("coefficients", "growth") if self.law == "polynomial" else ("growth", "coefficients")
        if getattr(self, needed) is None:
            raise InputError(f"is missing; a {self.law} law needs it", key=needed)
        return self.refuse_given([other], f"on a {self.law} law")


class AfterSetting(Section):
    """From an age on, nobody changes state except by dying."""

    age: Age = Field(description="The age at which the model's own rates stop.")
    mortality: MortalitySetting = Field(description="The death rates from then on, in every state.")


class MultistateSetting(PolicyDefaults):
    """A cover on a multi-state model."""

    kind: Literal["multistate"] = Field(description="Annuities in states, and lump sums on transitions.")
    basis: BasisSetting = Field(default=BasisSetting(), description="Replaces keys of the top-level `basis`.")
    best_estimate: BestEstimateSetting = Field(
        default=BestEstimateSetting(), description="Replaces keys of the top-level `best_estimate`."
    )
    model: Word = Field(description="A key of `models`, or `g82`, `split-disability` or `cmi-sickness`.")
    annuities: dict[Word, AnnuitySetting | list[AnnuitySetting]] = Field(
        default={}, description="By state: one annuity, or a list of them."
    )
    lump_sums: dict[Word, LumpSumSetting | list[LumpSumSetting]] = Field(
        default={}, description="By transition, written `origin->target`: one lump sum, or a list of them."
    )
    timing: Literal["yearly", "continuous"] = Field(
        default="yearly",
        description="`continuous` pays premiums and annuities as a flow, and lump sums at once.",
    )
    frequency: int = Field(
        default=1, ge=1, le=MAX_PERIODS, description="Instalments a year of premiums and annuities."
    )
    claims: Literal["end-of-year", "year-end", "immediate", "month-end", "month-start"] = Field(
        default="end-of-year", description="When lump sums are paid, in the policy's own year or month."
    )
    causes: dict[Word, CauseName] = Field(
        default={}, description="By transition: replaces the model's `causes` for this product."
    )
    premiums: PremiumLawSetting | None = Field(default=None, description="How premiums vary. Default: level.")
    after: AfterSetting | None = Field(
        default=None, description="Carries the cover past the model's last age."
    )
    revisable: bool = Field(
        default=False, description="Its annuities take the standard formula's revision shock."
    )

    def _idle(self) -> dict[str, str]:
        """The keys that have no effect, each with the reason."""
        idle = {} if self.annuities else {"revisable": "without annuities"}
        idle |= {} if self.lump_sums else {"claims": "without lump_sums"}
        if self.timing == "continuous":
            idle |= dict.fromkeys(["frequency", "claims"], "under continuous timing")
        return idle

    def idle_keys(self) -> Sequence[str]:
        return list(self._idle())

    @model_validator(mode="after")
    def _keys_have_effect(self) -> Self:
        if not (self.annuities or self.lump_sums):
            raise ValueError("it pays nothing; give annuities, lump_sums or both")
        for key, why in self._idle().items():
            self.refuse_given([key], why)
        return self
