"""The capital settings of a run, from its configuration and its shorthand options."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from actuary_cli.capital.estimates import Settings
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import Document
from actuary_cli.inputs.configuration.schema.capital import CapitalSetting
from actuary_cli.notes import Notes


@dataclass(frozen=True)
class Shorthand:
    """Options that stand for the keys of the same name under `capital`."""

    measures: str | Iterable[str]
    method: str | None
    simulations: int | None
    seed: int | None
    confidence: float | str | None

    def values(self) -> dict[str, Any]:
        measures = [self.measures] if isinstance(self.measures, str) else list(self.measures)
        given = vars(self) | {"measures": measures or None}
        return {f"capital.{key}": value for key, value in given.items() if value is not None}

    def applied_to(self, document: Document) -> Document:
        """The measures are always set, so that the run records the whole section with its defaults."""
        return document.with_values(
            {"capital.measures": document.configuration.capital.measures} | self.values()
        )

    def note_unused(self, scheduler: str | None, notes: Notes) -> None:
        """For a run in which nothing was simulated."""
        given = {"--simulations": self.simulations, "--seed": self.seed, "--scheduler": scheduler}
        if unused := [option for option, value in given.items() if value is not None]:
            notes.warn(
                f"The exact engine needs no {' or '.join(unused)}. To simulate, add --method simulation."
            )


def settings_of(document: Document) -> Settings:
    capital = document.configuration.capital
    long_term = [measure for measure in capital.measures if measure != "one-year"]
    if capital.method == "exact" and long_term:
        with document.locating():
            raise InputError(
                f"{long_term[0]} can only be simulated; use auto or simulation", key="capital.method"
            )
    return engine_settings(capital)


def engine_settings(capital: CapitalSetting) -> Settings:
    return Settings(
        capital.method, capital.simulations, capital.seed, capital.confidence, capital.approximation == "auto"
    )
