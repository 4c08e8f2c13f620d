"""Which columns of a printed table hold the rates of each sex."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from actuary_cli.errors import InputError
from actuary_cli.inputs.limits import YEARS
from actuary_cli.inputs.loaders.mortality.candidates import (
    RateColumns,
    best_first,
    lettered,
    rise_like_death_rates,
    with_ultimate,
)
from actuary_cli.inputs.loaders.mortality.labels import (
    INDEXES,
    Fitness,
    Meaning,
    Sex,
    index_named,
    meaning,
    sex_in,
)
from actuary_cli.inputs.loaders.mortality.survey import PrintedTable, whole
from actuary_cli.inputs.tabular.columns import Request
from actuary_cli.inputs.tabular.matching import letter, letter_position, position_of, positions_headed
from actuary_cli.inputs.wording import folded, listed

RATE_MEASURES = ("qx", "lx", "mx")
TREND_MEASURES = ("lambda", "reduction")
ENDINGS: Mapping[str, Sex | None] = {"": None, "_male": "male", "_female": "female", "_m": "m"}
OURS = {
    measure + ending: (measure, sex)
    for measure in (*RATE_MEASURES, *TREND_MEASURES)
    for ending, sex in ENDINGS.items()
}


@dataclass(frozen=True)
class Chooser:
    table: PrintedTable
    request: Request

    @cached_property
    def indexes(self) -> dict[str, int]:
        """The columns that give each row's sex, year or year of birth."""
        found = {}
        for position in reversed(self._free):
            labels = self.table.own_labels(position)
            name = index_named(labels[-1]) if labels else None
            if not name and self.table.ages_across and position not in self.table.ages_across:
                first = self.table.cells(position, 1)[0]
                name = "year" if (whole(first) or 0) in YEARS else "sex" if sex_in(first) else None
            if name:
                found[name] = position
        found = {name: at for name, at in found.items() if name not in self.request.reading.columns}
        return found | {name: self._named[name][0] for name in INDEXES if name in self._named}

    @cached_property
    def age_columns(self) -> list[int]:
        """Of two that stand together, the one called just `age` serves."""
        if "age" in self._named:
            return self._named["age"]
        found = [at for at in self.table.age_columns if at not in self._dismissed]
        plain = [at for at in found if folded(self.table.heading.labels[at]) == "age"]
        return [at for at in found if at in plain or not {at - 1, at + 1} & set(plain)]

    def age_column(self, position: int) -> int:
        """Tables side by side each have their own, on their left."""
        return max((at for at in self.age_columns if at < position), default=self.age_columns[0])

    @cached_property
    def candidates(self) -> list[RateColumns]:
        groups: dict[tuple[object, ...], list[dict[int, Meaning]]] = defaultdict(list)
        for position, said in self._meanings.items():
            select, place = said.duration is not None or said.ultimate, self._place(position, said)
            kind = "duration" if select else "year" if said.year else ""
            alike = groups[kind, said.sex, said.measure, said.qualifier, said.letter]
            if not alike or any(self._place(at, each) == place for at, each in alike[-1].items()):
                alike.append({})
            alike[-1][position] = said
        found = [
            RateColumns(each, next(iter(each.values())).sex) for alike in groups.values() for each in alike
        ]
        return sorted(with_ultimate(found), key=lambda candidate: candidate.position)

    def _place(self, position: int, said: Meaning) -> tuple[int | None, int]:
        """Columns of one kind belong together unless they have the same place."""
        if self.table.ages_across:
            return self.table.ages_across[position], 0
        fold = sum(at < position for at in self.table.folds)
        return said.duration if said.duration is not None or said.ultimate else said.year, fold

    @property
    def has_rates(self) -> bool:
        has_ages = bool(self.age_columns or self.table.ages_across)
        named = self._named_candidates(RATE_MEASURES)
        return has_ages and bool(named or any(each.fitness for each in self.candidates))

    def rates(self) -> dict[Sex | None, list[RateColumns]]:
        """For each sex that is read, its candidates from the best down."""
        named = self._named_candidates(RATE_MEASURES)
        free = [each for each in self.candidates if each.fitness]
        if any(each.sex is None for each in named):
            free = [each for each in free if each.meaning.letter == "y" and not each.meaning.year]
        if named:
            free = [each for each in free if each.sex not in {other.sex for other in named}]
        return self._by_sex([*named, *sorted(free, key=best_first)], "qx")

    def trends(self) -> dict[Sex | None, list[RateColumns]]:
        named = self._named_candidates(TREND_MEASURES)
        return self._by_sex(
            [*named, *(each for each in self.candidates if each.meaning.measure == "lambda")], "lambda"
        )

    def unused_trends(self) -> list[RateColumns]:
        """The first of each sex, unless the user has had a say on any."""
        labels, reading = self.table.labels, self.request.reading
        dismissed = any(meaning(labels[at]).measure == "trend" for at in self._dismissed)
        if dismissed or any(name.startswith(TREND_MEASURES) for name in reading.columns):
            return []
        found = lettered([each for each in self.candidates if each.meaning.measure == "trend"])
        sexed = [each for each in found if each.sex in ("male", "female")]
        first = {each.sex: each for each in reversed(sexed or found[:1])}
        return sorted(first.values(), key=lambda each: each.position)

    def reference(self, candidate: RateColumns) -> str:
        """How `columns` names it."""
        first, last = candidate.position, max(candidate.columns)
        if first != last and not self.table.folds:
            return f"{letter(first)}:{letter(last)}"
        header = self.table.heading.headers[first]
        spellings = [header] * bool(re.fullmatch(r"[\w.]+", header)) + [letter(first), str(first + 1)]
        return next(
            (text for text in spellings if positions_headed(text, self.table.heading) == [first]), header
        )

    def described(self, candidate: RateColumns) -> str:
        first, last = candidate.position, max(candidate.columns)
        labels = self.table.labels[first]
        until = f" to {self.table.heading.labels[last]}" * (first != last)
        return (
            f"{' / '.join(labels)}{until} (column {letter(first)}{f' to {letter(last)}' * (first != last)})"
        )

    def _by_sex(self, candidates: Sequence[RateColumns], measure: str) -> dict[Sex | None, list[RateColumns]]:
        found: dict[Sex | None, list[RateColumns]] = defaultdict(list)
        for each in lettered(candidates):
            found[each.sex].append(each)
        name = self.request.name
        mend = self.request.mend("columns", f"{{{measure}_male: HEADER, {measure}_female: HEADER}}", "")
        if "m" in found and not {"male", "female"} <= found.keys():
            raise InputError(
                f"{name}: the M of {self.described(found['m'][0])} could be male or mujer; {mend}"
            )
        sexes: dict[Sex | None, list[RateColumns]] = {
            sex: each for sex, each in found.items() if sex in ("male", "female")
        }
        if sexes and None in found and all(each[0].fitness == Fitness.LOOKALIKE for each in sexes.values()):
            return {None: sorted((each for some in found.values() for each in some), key=best_first)}
        if len(sexes) == 1 and None in found and not candidates[0].named:
            if (
                (found[None][0].fitness or 0)
                > Fitness.QUALIFIED
                >= (next(iter(sexes.values()))[0].fitness or 0)
            ):
                return sexes
            raise InputError(
                f"{name}: whose rates are under {self.described(found[None][0])}? To say, {mend}"
            )
        unsexed = found.get(None) or found.get("both")
        return sexes or ({None: unsexed} if unsexed else {})

    def _named_candidates(self, measures: Iterable[str]) -> list[RateColumns]:
        found = []
        for name, positions in self._named.items():
            if name in OURS and OURS[name][0] in measures:
                measure, sex = OURS[name]
                columns = [at for position in positions for at in self._in_every_fold(position)]
                said = {at: replace(self._meaning(at), measure=measure, letter="x") for at in columns}
                found.append(RateColumns(said, sex, named=True))
        return found

    def _in_every_fold(self, position: int) -> list[int]:
        """A column, and those in which it goes on where a long table is folded across the page."""
        table = self.table
        offset = position - self.age_column(position) if table.folds else 0
        places = (fold + offset for fold in table.folds if 0 <= fold + offset < table.width)
        alike = (at for at in places if table.labels[at] == table.labels[position])
        return sorted({position, *alike})

    @cached_property
    def _named(self) -> dict[str, list[int]]:
        """The columns that the user names: by header, position or letter, or as a range such as H:EQ."""
        found, heading, known = {}, self.table.heading, ["age", *INDEXES, *OURS]
        for ours, theirs in self.request.reading.columns.items():
            if ours not in known and (theirs or not positions_headed(ours, heading)):
                raise self.request.not_ours(ours, [name for name in known if not name.endswith("_m")])
            if theirs and (ends := re.fullmatch(r"([A-Z]{1,3}):([A-Z]{1,3})", theirs)):
                first, last = sorted(map(letter_position, ends.groups()))
                found[ours] = [
                    at for at in range(first, min(last + 1, self.table.width)) if self.table.has_figures(at)
                ]
            if theirs and not found.get(ours):
                found[ours] = [position_of(theirs, heading, f"{self.request.name}, line {heading.line}")]
        every = [position for positions in found.values() for position in positions]
        if twice := [name for name, positions in found.items() if every.count(positions[0]) > 1]:
            raise InputError(f"{self.request.name}: one column cannot be all of {listed(twice)}")
        return found

    @cached_property
    def _dismissed(self) -> set[int]:
        reading = self.request.reading
        texts = [*reading.ignore, *(name for name, theirs in reading.columns.items() if theirs is None)]
        return {position for text in texts for position in positions_headed(text, self.table.heading)}

    @cached_property
    def _free(self) -> list[int]:
        """Figures to the left of the ages, and parted from them by a gap, are another table's."""
        table, taken = self.table, {*self._dismissed, *(at for each in self._named.values() for at in each)}
        gaps = [at for at in range(min(self.age_columns, default=0)) if table.is_empty(at)]
        apart = gaps and any(meaning(table.labels[at]).fitness for at in range(gaps[-1]))
        return [at for at in range(gaps[-1] if apart else 0, table.width) if at not in taken]

    @cached_property
    def _meanings(self) -> dict[int, Meaning]:
        table, columns = self.table, self.request.reading.columns
        unread = [OURS[name] for name, theirs in columns.items() if theirs is None and name in OURS]
        skipped = {*table.age_columns, *self.indexes.values(), *self._filters}
        positions = [
            at
            for at in self._free
            if at not in skipped and (at in table.ages_across or not table.ages_across)
        ]
        # A column of flags under a banner holds no figures, but one with a label of its own is just empty.
        found = {at: self._meaning(at) for at in positions if table.has_figures(at) or self._is_blank(at)}
        return {
            at: said
            for at, said in found.items()
            if ((said.measure or "qx").replace("rate", "qx"), said.sex) not in unread
        }

    @property
    def _filters(self) -> list[int]:
        return [
            at for header in self.request.reading.where for at in positions_headed(header, self.table.heading)
        ]

    def _is_blank(self, position: int) -> bool:
        own = self.table.own_labels(position)
        return bool(own) and meaning(own).measure != "unknown" and meaning(own) == meaning(own[-1:])

    def _meaning(self, position: int) -> Meaning:
        labels = self.table.labels[position]
        if position not in self.table.ages_across:
            said = meaning(labels)
            if said.measure == "unknown" and rise_like_death_rates(self.table.cells(position)):
                return replace(said, measure="lookalike")
            return said
        said = meaning([*labels[:-1], "0"])
        return replace(said, duration=None)
