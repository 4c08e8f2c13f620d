"""Multi-state models: their states, and the rates of their transitions."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from actuary_cli.basis.transitions.names import DEATH_NAMES, LAPSE_NAMES
from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import bundled_name
from actuary_cli.inputs.configuration.schema.base import (
    Rate,
    Section,
    Word,
    also_written_as,
    only_one,
)
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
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
