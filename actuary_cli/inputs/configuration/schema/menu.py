"""The menu of quotes from which `optimise` chooses."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import Amount, Rate, Section, Share, Word
from actuary_cli.inputs.configuration.schema.solvency import CounterpartySetting, SolvencyRatio


class LossLimitSetting(Section):
    """The most that the cedent will bear in a bad year."""

    amount: Amount = Field(description="The largest one-year loss.")
    return_period: float = Field(gt=1, le=100_000, description="The year is the worst in this many.")

    @property
    def level(self) -> float:
        return round(1 - 1 / self.return_period, 12)


class LimitsSetting(Section):
    """What a programme must keep to."""

    max_scr: Amount | None = Field(default=None, description="The most capital that the cedent may need.")
    min_solvency_ratio: SolvencyRatio | None = Field(
        default=None, description="The lowest ratio of own funds to the standard formula's requirement."
    )
    max_loss: LossLimitSetting | None = Field(default=None, description="A bound on the one-year loss.")


class ChoiceSetting(Section):
    """Treaties of which a programme takes one."""

    options: list[dict[str, Any]] = Field(
        min_length=1, description="Treaties, in which any term may be `{try: ...}`."
    )
    optional: bool = Field(default=False, description="A programme may also take none of them.")


class MenuSetting(Section):
    """The quotes, and the terms on which they are judged."""

    capital: Literal["standard-formula", "one-year"] = Field(
        default="standard-formula", description="Which capital is paid for and limited."
    )
    cost_of_capital: Share = Field(default=0.06, description="What the cedent's own capital costs a year.")
    limits: LimitsSetting = Field(default_factory=LimitsSetting, description="What a programme must keep to.")
    choices: list[ChoiceSetting] = Field(min_length=1, description="In the order in which they apply.")
    counterparties: dict[Word, CounterpartySetting] = Field(
        default={}, description="Reinsurers that quote, beside those of the configuration."
    )


class RangeSetting(Section):
    """Values to try, at even steps."""

    start: Rate = Field(alias="from", description="The first value.")
    to: Rate = Field(description="The last value, if the steps reach it.")
    step: Annotated[Rate, Field(description="The difference between one value and the next.")]

    @model_validator(mode="after")
    def _leads_there(self) -> Self:
        if self.step == 0 or (self.to - self.start) / self.step < 0:
            raise InputError(
                f"{self.step:,.12g} does not lead from {self.start:,.12g} to {self.to:,.12g}; give a step "
                "that does",
                key="step",
            )
        return self

    @property
    def size(self) -> int:
        start, stop, step = self._exact
        return int((stop - start) / step) + 1

    def values(self) -> list[float]:
        """In decimal steps, so that 10% to 30% by 10% ends at exactly 0.3."""
        start, _, step = self._exact
        values = [start + index * step for index in range(self.size)]
        whole = all(value == value.to_integral_value() for value in values)
        return [int(value) if whole else float(value) for value in values]

    @property
    def _exact(self) -> tuple[Decimal, Decimal, Decimal]:
        return Decimal(repr(self.start)), Decimal(repr(self.to)), Decimal(repr(self.step))
