"""What the steps that settle a policy's columns share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import polars as pl

from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.configuration.schema.policies import PolicyFile
from actuary_cli.inputs.loaders.policies.columns import is_guess
from actuary_cli.inputs.tabular.sheet import Check, Sheet
from actuary_cli.notes import Notes


@dataclass
class Review:
    """One pass over the rows. Its checks are run together at the end, to show all faults at once."""

    sheet: Sheet
    options: PolicyFile
    configuration: Configuration
    key: str
    keep_exits: bool
    earlier: Sequence[str] = ()
    """The warnings about cells that an earlier pass has emptied."""
    products: Sequence[str] = ()
    """The names that the frame's `product_number` counts."""
    checks: list[Check] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    left_out: dict[str, int] = field(default_factory=dict)

    def guessed(self, *columns: str) -> list[str]:
        """Those of the columns that were recognised by a header, but that older versions passed over."""
        headers, named = self.sheet.headers, self.options.columns
        return [
            name
            for name in columns
            if headers.get(name, name) != name and name not in named and is_guess(name, headers[name])
        ]

    def refuse(self, column: str, wrong: pl.Expr, why: str) -> None:
        self.checks.append(Check(column, wrong, why))

    def warn(self, frame: pl.DataFrame, odd: pl.Expr, text: str, mend: str = "") -> None:
        if len(lines := lines_where(frame, odd)):
            self.notes.warn(f"{self.sheet.place(lines[0])}: {text} ({len(lines):,} in all). {mend}".strip())

    def assume(self, frame: pl.DataFrame, rows: pl.Expr, text: str) -> None:
        """`text` has `{policies}` where the number of them goes."""
        if count := len(lines_where(frame, rows)):
            self.notes.assume(text.replace("{policies}", f"{count:,} polic{'y' if count == 1 else 'ies'}"))

    def leave_out(self, frame: pl.DataFrame, reasons: Mapping[str, pl.Expr]) -> pl.DataFrame:
        """Each row is counted under the first reason that it has. The frame is copied at most once."""
        gone = pl.repeat(False, frame.height, eager=True)
        for reason, rows in reasons.items():
            new = frame.select(rows.fill_null(False) & ~gone).to_series()
            if count := int(new.sum()):
                self.left_out[reason] = self.left_out.get(reason, 0) + count
                gone |= new
        return frame.filter(~gone) if gone.any() else frame

    def setting(self, read: Callable[[Any], object], dtype: type[pl.DataType]) -> pl.Expr:
        """For each row, something read from its product's settings, which are None for a bare kind."""
        return self._by_product(
            [read(self.configuration.products.get(name)) for name in self.products], dtype
        )

    def product_key(self, key: str, dtype: type[pl.DataType]) -> pl.Expr:
        """`key` may be a path, such as `spouse.married`."""
        return self.setting(
            lambda product: reduce(lambda found, name: getattr(found, name, None), key.split("."), product),
            dtype,
        )

    def is_kind(self, *kinds: str) -> pl.Expr:
        named = self.configuration.products
        return self._by_product(
            [getattr(named.get(name), "kind", name) in kinds for name in self.products], pl.Boolean
        )

    def _by_product(self, values: Sequence[object], dtype: type[pl.DataType]) -> pl.Expr:
        if len(set(values)) <= 1:
            return pl.lit(values[0] if values else None, dtype)
        return pl.lit(pl.Series(values, dtype=dtype, strict=False)).gather(pl.col("product_number"))


def lines_where(frame: pl.DataFrame, rows: pl.Expr) -> pl.Series:
    return frame.select(pl.col("line").filter(rows))["line"]


def has(frame: pl.DataFrame, *columns: str) -> bool:
    """Whether any row has a value in any of these columns."""
    return any(frame[name].null_count() < frame.height for name in columns)


def given(*columns: str) -> pl.Expr:
    return pl.any_horizontal(pl.col(columns).is_not_null())
