"""The result tables of `accounts`, and each reinsurer's own copy of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from actuary_cli.applications.cents import apportion
from actuary_cli.applications.groups.terms import SOLE_REINSURER
from actuary_cli.basis.lookup import stored_as
from actuary_cli.reinsurance.treaty import Treaty
from actuary_cli.studies.accounts.in_force import rolled_forward
from actuary_cli.studies.accounts.period import Period

ITEMS = ("premiums", "refunds", "commission", "claims", "balance")
COLUMNS = {
    "bordereau": ("id", "treaty", "date", "movement", "ceded_sum", "premium", "commission", "due"),
    "claims": ("id", "treaty", "date", "amount", "ceded", "reason", "cover"),
    "in_force": ("treaty", "movement", "policies", "ceded_sum"),
}
IN_CENTS = {
    "bordereau": ("ceded_sum", "premium", "commission"),
    "claims": ("ceded",),
    "in_force": ("ceded_sum",),
}
RESERVED = {name for columns in COLUMNS.values() for name in columns}


@dataclass(frozen=True, eq=False)
class Statements:
    treaties: Mapping[int, Treaty]
    """The proportional ones, by their order."""
    lines: Mapping[str, pl.DataFrame]
    """The two bordereaux and the in-force table, with `order` for the treaty and ceded amounts in cents."""
    passed_on: Sequence[str]
    period: Period

    @cached_property
    def _shares(self) -> dict[tuple[int, str], dict[str, pl.DataFrame]]:
        """By treaty and reinsurer: its part of every line."""
        found: dict[tuple[int, str], dict[str, pl.DataFrame]] = {}
        for order, treaty in self.treaties.items():
            panel = dict(treaty.reinsurers or [(SOLE_REINSURER, 1.0)])
            for name, table in self.lines.items():
                own = table.filter(order=order)
                parts = {column: apportion(own[column].to_numpy(), panel) for column in IN_CENTS[name]}
                for reinsurer in panel:
                    shared = own.with_columns(
                        pl.Series(column, each[reinsurer]) for column, each in parts.items()
                    )
                    if name == "in_force":
                        shared = rolled_forward(shared)
                    found.setdefault((order, reinsurer), {})[name] = shared
        return found

    @cached_property
    def accounts(self) -> pl.DataFrame:
        """balance = premiums − refunds − commission − claims, which is due to the reinsurer."""
        rows = []
        for (order, reinsurer), lines in self._shares.items():
            refund, premium = pl.col("movement") == "refund", pl.col("premium")
            totals = lines["bordereau"].select(
                premiums=premium.filter(~refund).sum(),
                refunds=-premium.filter(refund).sum(),
                commission=pl.sum("commission"),
            )
            premiums, *deducted = *totals.row(0), int(lines["claims"]["ceded"].sum())
            cents = (premiums, *deducted, premiums - sum(deducted))
            rows.append((self.treaties[order].name, reinsurer, *(each / 100 for each in cents)))
        return pl.DataFrame(rows, ["treaty", "reinsurer", *ITEMS], orient="row")

    def tables(self) -> dict[str, pl.DataFrame]:
        found = {name: self._shown(name, table) for name, table in self.lines.items()}
        return {"accounts": self.accounts, **found}

    def workbooks(self) -> dict[str, dict[str, pl.DataFrame]]:
        """A reinsurer sees its own share of each ceded line, and no gross claim or retained policy."""
        found = {}
        for reinsurer in dict.fromkeys(
            name for (order, name) in self._shares if dict(self.treaties[order].reinsurers).get(name, 1)
        ):
            own = [lines for (_, name), lines in self._shares.items() if name == reinsurer]
            sheets = {name: self._shown(name, pl.concat(lines[name] for lines in own)) for name in self.lines}
            sheets["claims"] = sheets["claims"].filter(pl.col("ceded") != 0).drop("amount", "reason")
            dates = {"from": pl.lit(self.period.first), "to": pl.lit(self.period.last)}
            found[f"{reinsurer}.xlsx"] = {
                "account": self.accounts.filter(reinsurer=reinsurer).with_columns(**dates),
                **sheets,
            }
        return found

    def _shown(self, name: str, table: pl.DataFrame) -> pl.DataFrame:
        names = {order: treaty.name for order, treaty in self.treaties.items()}
        table = table.with_columns(
            *(pl.Series(column, table[column].to_numpy() / 100) for column in IN_CENTS[name]),
            treaty=pl.col("order").replace_strict(names, return_dtype=pl.String),
        )
        passed = {header: stored_as(header) for header in self.passed_on if stored_as(header) in table}
        return table.select(*COLUMNS[name], **passed)
