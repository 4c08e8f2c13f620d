"""Assumptions by any column, matched against the values that the policies have."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import polars as pl

from actuary_cli.basis.lookup import Lookup, Selection, stored_as
from actuary_cli.basis.mortality import Mortality
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.lookups import CasesSetting, RatesSetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.mortality.loading import load_mortality
from actuary_cli.inputs.loaders.policies.used import matching
from actuary_cli.inputs.wording import listed, quoted

Value = TypeVar("Value")


@dataclass(frozen=True)
class Lookups:
    """Reads the assumptions of some policies: those of one product, or those under one treaty."""

    policies: pl.DataFrame
    """Has `id`, `line` and the columns that are looked up. It may hold one row for each of their values."""
    source: str
    files: Files
    in_case: bool = False
    """Whether they have been narrowed to one case of an assumption, which may have no policies."""

    def of(self, setting: Any, key: str, read: Callable[[Any, str], Value]) -> Lookup[Value]:
        return Lookup(
            tuple((selection, read(value, at)) for selection, value, at, _ in self._cases(setting, key))
        )

    def number(self, setting: Any, key: str) -> Lookup[float]:
        return self.of(setting, key, lambda value, _: float(value or 0)).simplified()

    def by_policy_year(self, setting: Any, key: str) -> Lookup[tuple[float, ...]]:
        return self.of(setting, key, lambda values, _: tuple(values or ())).simplified()

    def rates(self, setting: Any, key: str) -> Lookup[Mortality]:
        cases = [
            (selection & within, mortality)
            for selection, rates, at, policies in self._cases(setting, key)
            for within, mortality in policies._tables(rates, at)
        ]
        return Lookup(tuple(cases))

    def selection(self, header: str, values: Sequence[str | None]) -> Selection:
        """The policies with one of some values, however the file spells them."""
        column = self.policies[stored_as(header)].unique()
        return Selection(((header, frozenset(column.filter(matching(column, values)))),))

    def _cases(self, setting: Any, key: str) -> Iterator[tuple[Selection, Any, str, "Lookups"]]:
        if not isinstance(setting, CasesSetting):
            yield Selection(), setting, key, self
            return
        header, taken = setting.by, dict[str | None, str]()
        branches = []
        for value, case in setting.cases.items():
            selection = self.selection(header, [value])
            if again := next((taken[each] for each in selection.tests[0][1] if each in taken), None):
                raise InputError(
                    f"{quoted(value)} and {quoted(again)} are one value; keep one", key=f"{key}.cases"
                )
            taken |= dict.fromkeys(selection.tests[0][1], value)
            branches.append((selection, case, f"{key}.cases.{value}"))
        others = Selection(((header, frozenset(self.policies[stored_as(header)]).difference(taken)),))
        if setting.otherwise is not None:
            branches.append((others, setting.otherwise, f"{key}.otherwise"))
        elif others.tests[0][1]:
            cases = listed([quoted(value) for value in setting.cases])
            raise self._among(others).refusal(
                [header], f"{key} has cases only for {cases}; add one, or `otherwise`"
            )
        for selection, case, at in branches:
            for within, inner, path, policies in self._among(selection)._cases(case, at):
                yield selection & within, inner, path, policies

    def _tables(self, setting: RatesSetting, key: str) -> Iterator[tuple[Selection, Mortality]]:
        """A file in long form is read once for each combination of values that the policies have."""
        if not setting.by:
            yield Selection(), load_mortality(setting, key, self.files, self._sexes())
            return
        of_one_sex = {"unisex": True} if "sex" in setting.by else {}
        for values in self.policies.select(map(stored_as, setting.by)).unique().sort(pl.all()).rows():
            pairs = dict(zip(setting.by, values, strict=True))
            selection = Selection(tuple((header, frozenset([value])) for header, value in pairs.items()))
            try:
                rates = load_mortality(
                    setting.model_copy(update={"where": setting.where | pairs, **of_one_sex}), key, self.files
                )
            except InputError as error:
                raise self._among(selection).refusal(
                    setting.by, f"{key} has no rates for that: {error}"
                ) from None
            yield selection, rates

    def _sexes(self) -> list[bool | None]:
        """Whether each life is a woman, first or second. None where that is not known."""
        if "female" not in self.policies.columns or (self.policies.is_empty() and not self.in_case):
            return [None]
        return [*self.policies["female"].unique(), *self.policies["female_2"].drop_nulls().unique()]

    def _among(self, selection: Selection) -> "Lookups":
        return replace(self, policies=self.policies.filter(selection.of(self.policies)), in_case=True)

    def refusal(self, headers: Sequence[str], why: str) -> InputError:
        first = self.policies.sort("line").row(0, named=True)
        values = (first[stored_as(header)] for header in headers)
        found = ", ".join(
            f"{header} is {'empty' if value is None else quoted(value)}"
            for header, value in zip(headers, values, strict=True)
        )
        return InputError(
            f"{self.source.replace('{line}', str(first['line']))} (policy {first['id']}): {found}, but {why}"
        )


def examples(policies: pl.DataFrame, headers: Sequence[str]) -> pl.DataFrame:
    """The first policy with each product, each sex and each combination of values in some columns."""
    columns = ["product", "female", "female_2", *dict.fromkeys(map(stored_as, headers))]
    return policies.select("id", "line", *columns).unique(columns, keep="first", maintain_order=True)
