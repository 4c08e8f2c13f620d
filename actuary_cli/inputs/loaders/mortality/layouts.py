"""Mortality tables laid out in rows and columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.configuration.schema.reading import DIVISORS, Unit
from actuary_cli.inputs.limits import MAX_AGE, YEARS
from actuary_cli.inputs.loaders.mortality.assembly import Rates, as_rates, rates_from_survivors
from actuary_cli.inputs.loaders.mortality.units import SUSPECT_LEVEL, level, recognised_unit
from actuary_cli.inputs.tabular.columns import Column, bare, names
from actuary_cli.inputs.tabular.sexes import FEMALE, MALE, read_sexes
from actuary_cli.inputs.tabular.sheet import Check, Sheet
from actuary_cli.inputs.wording import folded, listed
from actuary_cli.notes import Notes

ENTRY_AGE = names("entry age, issue age, select age, age at entry, edad de entrada")
ATTAINED_AGE = names("attained age, edad alcanzada")
AFTER_AGE = r"\+|( y más)? años?( y más)?| years?"
MEASURES = {
    "qx": names(
        "qx, q, rate, death rate, mortality, mortality rate, tasa, mortalidad, riesgo de muerte, 1000 qx, "
        "qx per mille, qx por mil"
    ),
    "lx": names("lx, l, survivors, supervivientes"),
    "lambda": names("lambda, lambda x, λ, λx, improvement, mejora"),
}
# On the Continent, x is a man's age and y a woman's.
OF_Y = {"qx": names("qy, 1000 qy"), "lx": ["ly"], "lambda": names("lambda y, λy")}
SEXES = {"": None, "_male": False, "_female": True}


def _measure_columns() -> Iterator[Column]:
    for measure, spellings in MEASURES.items():
        # As in a column of codes, M is whichever sex the other column is not.
        for ending, words in {"": {""}, "_male": MALE, "_female": FEMALE, "_m": {"m"}}.items():
            paired = [text for word in words for name in spellings for text in (name + word, word + name)]
            alone = [word for word in words if word and measure == "qx"]
            alone += OF_Y[measure] if ending == "_female" else []
            yield Column(
                measure + ending, "number", paired + alone, required=False, near_misses=measure == "lambda"
            )


COLUMNS = (
    Column("age", "whole", ["x", "age x", "edad", "edad x", *ENTRY_AGE, *ATTAINED_AGE], suffix=AFTER_AGE),
    Column("sex", "text", names("gender, sexo"), required=False),
    Column("year", "whole", names("calendar year, año, ejercicio"), required=False),
    Column(
        "birth_year", "whole", names("cohort, year of birth, generación, año de nacimiento"), required=False
    ),
    Column("in", "number", required=False, pattern=r"(?:qx?)?(\d{4})"),
    Column(
        "select",
        "number",
        required=False,
        pattern=r"(?:(?:duration|dur|select|year)(?=\d)|(?=\d)|q\[x(?:-\d+)?\]\+?)(\d{0,2})",
    ),
    Column(
        "ultimate",
        "number",
        required=False,
        pattern=r"(?:ult|ultimate|(?:durations?|dur)?\d+\+|q[({]?x\+\d+[)}]?)()",
    ),
    *_measure_columns(),
)


@dataclass(frozen=True)
class Layout:
    """Reads the rates out of a sheet of `COLUMNS`, whose cell faults are still to be reported."""

    sheet: Sheet
    setting: MortalitySetting
    key: str
    notes: Notes

    def rates(self) -> tuple[Rates, Unit]:
        frame, checks = self._indexed()
        select, years = self._family("select"), self._family("in")
        if not ("ultimate:" in frame.columns or "qx" in self.sheet.headers):
            select = {}
        if self.setting.select_by and not select:
            raise InputError("has no effect, since the file has no select rates", key=f"{self.key}.select_by")
        ultimate = self._by_sex("qx")
        if select and "ultimate:" in frame.columns:
            ultimate = {None: "ultimate:"}
        if not (ultimate or years) or self._are_survivors(frame, list(ultimate.values())):
            return Rates(self._from_survivors(frame, checks, ultimate or self._by_sex("lx"))), "fraction"
        columns = [*select.values(), *(ultimate or years).values()]
        frame, unit = self._as_fractions(frame, columns, checks)
        if select:
            return self._select(frame, select, columns[-1]), unit
        if not ultimate:
            self.notes.assume(
                f"The columns of {self.sheet.name} are read as calendar years, not years of birth."
            )
            parts = [frame.with_columns(rate=pl.col(column), step=year) for year, column in years.items()]
        else:
            parts = [self._of_sex(frame, female, column) for female, column in ultimate.items()]
        return Rates(pl.concat(map(as_rates, parts)), by_cohort=self._step == "birth_year"), unit

    @property
    def _step(self) -> str:
        return (
            "birth_year"
            if "birth_year" in self.sheet.headers and "year" not in self.sheet.headers
            else "year"
        )

    def _indexed(self) -> tuple[pl.DataFrame, list[Check]]:
        """The rows with their `female` and `step`, and the checks on what places each."""
        frame = self.sheet.frame
        if frame["sex"].n_unique() == 1 and frame["sex"][0] not in (None, *MALE, *FEMALE):
            frame = frame.with_columns(sex=pl.lit(None, pl.String))
        female, checks = read_sexes(self.sheet, frame, {}, "write male or female")
        frame = frame.with_columns(female=female, step=pl.col(self._step))
        repeated = ~pl.struct("age", "female", "step").is_first_distinct()
        checks += [
            Check("age", ~pl.col("age").is_between(0, MAX_AGE), f"is not an age from 0 to {MAX_AGE}"),
            Check(
                "age",
                repeated,
                f"is repeated; if the file holds several tables, pick one with {self.key}.where",
            ),
            Check(self._step, ~pl.col("step").is_between(YEARS[0], YEARS[-1]), "is not a calendar year"),
        ]
        for column in ("sex", self._step):
            checks.append(
                Check(column, pl.col(column).is_null() & pl.col(column).is_not_null().any(), "fill it in")
            )
        return frame, checks

    def _family(self, name: str) -> dict[int, str]:
        members = (column for column in self.sheet.headers if column.startswith(f"{name}:"))
        return dict(sorted((int(column.partition(":")[2] or 0), column) for column in members))

    def _by_sex(self, measure: str) -> dict[bool | None, str]:
        found = {
            female: measure + end for end, female in SEXES.items() if measure + end in self.sheet.headers
        }
        if (lettered := f"{measure}_m") in self.sheet.headers:
            if (True in found) == (False in found):
                raise InputError(
                    f"{self.sheet.name}: the M of {self.sheet.headers[lettered]} could be male or mujer; "
                    f"set {self.key}.columns: {{{measure}_male: HEADER}} or {{{measure}_female: HEADER}}"
                )
            found[False in found] = lettered
        if found.keys() == {None, True} and bare(self.sheet.headers[found[True]]) in map(bare, OF_Y[measure]):
            found[False] = found.pop(None)
        if None in found and len(found) == 2:
            raise InputError(
                f"{self.sheet.name}: whose rates are under {self.sheet.headers[measure]}? Set "
                f"{self.key}.columns: {{{measure}_male: HEADER, {measure}_female: HEADER}}"
            )
        return {female: column for female, column in found.items() if female is not None or len(found) == 1}

    def _of_sex(self, frame: pl.DataFrame, female: bool | None, column: str) -> pl.DataFrame:
        if not (frame[column].count() or self.sheet.unread):
            raise InputError(
                f"{self.sheet.name}: column {self.sheet.headers[column]} is empty; fill it, or remove it"
            )
        trends = self._by_sex("lambda")
        frame = frame.with_columns(rate=pl.col(column), female=pl.col("female") if female is None else female)
        if not trends:
            return frame
        trend = trends.get(female, trends.get(None))
        if trend is None:
            raise InputError(
                f"{self.sheet.name}: {self.sheet.headers[column]} has no lambda column to go with it"
            )
        living = pl.col("rate") < 1
        self.sheet.refuse(
            Check(trend, pl.col(trend).is_null() & living, "write 0 for no improvement"),
            Check(
                trend, pl.col(trend).abs() > 0.25, "is too large for a yearly improvement; write it like 0.02"
            ),
            frame=frame,
        )
        return frame.with_columns(trend=pl.col(trend))

    def _as_fractions(
        self, frame: pl.DataFrame, columns: Sequence[str], checks: list[Check]
    ) -> tuple[pl.DataFrame, Unit]:
        plain = [column for column in columns if column not in self.sheet.with_units]
        unit = self.setting.unit or self._unit(frame, plain)
        frame = frame.with_columns(pl.col(plain) / DIVISORS[unit])
        why = "is not a death rate from 0 to " + f"{DIVISORS[unit]:,}"
        why += f"; if the rates are not fractions, set {self.key}.unit" if unit == "fraction" else ""
        self.sheet.refuse(
            *checks, *(Check(name, ~pl.col(name).is_between(0, 1), why) for name in columns), frame=frame
        )
        return frame, unit

    def _unit(self, frame: pl.DataFrame, columns: Sequence[str]) -> Unit:
        cells = frame.unpivot(columns, index="age").drop_nulls() if columns else frame.clear()
        cells = cells.filter(pl.col("age").is_between(0, MAX_AGE))
        if cells.is_empty():
            return "fraction"
        ages, rates = cells["age"].to_numpy(), cells["value"].to_numpy()
        unit, name, setting = recognised_unit(ages, rates), self.sheet.name, f"{self.key}.unit"
        if unit is None:
            raise InputError(
                f"{name}: rates reach {rates.max():g}, so they are not fractions, and could be per cent or "
                "per "
                f"mille; set {setting}: percent or per-mille"
            )
        if unit != "fraction":
            words = "per cent" if unit == "percent" else "per mille"
            self.notes.warn(
                f"{name}: rates reach {rates.max():g}, so they are read as {words}. Set {setting} to confirm."
            )
        elif level(ages, rates) > SUSPECT_LEVEL:
            self.notes.warn(
                f"{name}: as fractions, its rates are very high. If they are per mille, set {setting}."
            )
        return unit

    def _are_survivors(self, frame: pl.DataFrame, columns: Sequence[str]) -> bool:
        """Under a bare `male` or `female`, figures that fall from a radix are lx."""
        by_sex_alone = all(folded(self.sheet.headers[column]) in MALE | FEMALE for column in columns)
        falling = [frame.sort("age")[column].drop_nulls() for column in columns]
        return (
            bool(columns)
            and by_sex_alone
            and all(len(lx) > 1 and lx[0] >= 1000 and lx.is_sorted(descending=True) for lx in falling)
        )

    def _from_survivors(
        self, frame: pl.DataFrame, checks: list[Check], columns: dict[bool | None, str]
    ) -> pl.DataFrame:
        if not columns:
            raise InputError(
                f"{self.sheet.name}: there is no column of rates (qx, or qx_male and qx_female) or of "
                "survivors (lx) "
                f"among {listed(self.sheet.detected.get('ignored_columns', self.sheet.headers.values()))}. "
                f"If one of them is meant, set {self.key}.columns: {{qx: HEADER}}"
            )
        if self.setting.unit:
            raise InputError("has no effect on a table of survivors; remove it", key=f"{self.key}.unit")
        frame, parts = frame.sort("age"), []
        for female, column in columns.items():
            alive = pl.col(column)
            wrong = (alive < 0) | (alive > alive.shift().over("female", "step"))
            checks.append(Check(column, wrong, "cannot be a number of survivors, which only falls, to 0"))
            rates = frame.with_columns(rates_from_survivors(column).alias(column))
            parts.append(self._of_sex(rates, female, column))
        self.sheet.refuse(*checks, frame=frame)
        return pl.concat(map(as_rates, parts))

    def _select(self, frame: pl.DataFrame, select: dict[int, str], ultimate: str) -> Rates:
        first, period = min(select), len(select)
        if first > 1 or list(select) != list(range(first, first + period)):
            raise InputError(
                f"{self.sheet.name}: its select years are {listed(select)}; they must run on from 0 or 1"
            )
        by_entry = self._rows_are_entry_ages(select[max(select)], ultimate)
        age = pl.col("age")
        parts = [
            frame.with_columns(age if by_entry else age - step, step=step, rate=pl.col(column)).filter(
                age >= 0
            )
            for step, column in enumerate(select.values())
        ]
        later = frame.with_columns(age + period * by_entry, rate=pl.col(ultimate), step=None)
        return Rates(as_rates(later), pl.concat(map(as_rates, parts)))

    def _rows_are_entry_ages(self, last_select: str, ultimate: str) -> bool:
        """Both layouts are in print: a row follows one entrant, or holds the rates of one attained age."""
        headers = self.sheet.headers
        age, notation = folded(headers["age"]), re.sub(r"\s", "", headers[last_select] + headers[ultimate])
        if self.setting.select_by:
            return self.setting.select_by == "entry-age"
        if "[x-" in notation or age in map(folded, ATTAINED_AGE):
            return False
        if "[x]+" in notation or "x+" in notation or age in map(folded, ENTRY_AGE):
            return True
        raise InputError(
            f"{self.sheet.name} is a select table, and the age of a row could be that at entry or the one "
            f"attained; set {self.key}.select_by: entry-age or attained-age"
        )
