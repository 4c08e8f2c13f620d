"""The columns that could be one sex's rates."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from actuary_cli.inputs.loaders.mortality.labels import Fitness, Meaning, Sex


@dataclass(frozen=True)
class RateColumns:
    """One sex's figures of one kind: a column, or a column for each year, duration or age."""

    columns: dict[int, Meaning]
    sex: Sex | None
    named: bool = False

    @property
    def position(self) -> int:
        return min(self.columns)

    @property
    def meaning(self) -> Meaning:
        return self.columns[self.position]

    @property
    def fitness(self) -> Fitness | None:
        return Fitness.NAMED if self.named else self.meaning.fitness

    @property
    def is_select(self) -> bool:
        return len(self.columns) > 1 and any(each.duration is not None for each in self.columns.values())


def best_first(candidate: RateColumns) -> int:
    return candidate.fitness or 0


def rise_like_death_rates(cells: Sequence[str]) -> bool:
    """Fractions that mostly rise from row to row, and end up several times as large."""
    values = [float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"0?[.,]\d+", cell)]
    rises = sum(later > earlier for earlier, later in itertools.pairwise(values))
    return rises > 0.6 * len(cells) and values[-1] > 3 * min(values)


def with_ultimate(candidates: Sequence[RateColumns]) -> list[RateColumns]:
    """Beside select columns, a column of qx is the ultimate one."""
    found = list(candidates)
    for select in candidates:
        said = select.columns.values()
        if select.meaning.duration is None or any(each.ultimate for each in said):
            continue
        for other in found:
            if (
                other.sex == select.sex
                and other.fitness in (Fitness.QX, Fitness.RATE)
                and len(other.columns) == 1
            ):
                ultimate = {other.position: replace(other.meaning, ultimate=True)}
                found = [each for each in found if each not in (select, other)]
                found.append(replace(select, columns=select.columns | ultimate))
                break
    return found


def lettered(candidates: Sequence[RateColumns]) -> list[RateColumns]:
    """Settles whose x, y and M are, by the company that they keep."""
    if any(each.meaning.letter == "y" and not each.sex for each in candidates):
        by_letter: dict[str | None, Sex] = {"x": "male", "y": "female", None: "male"}
        candidates = [
            replace(each, sex=each.sex or by_letter[each.meaning.letter])
            if each.meaning.letter or not each.meaning.qualifier
            else each
            for each in candidates
        ]
    others = {each.sex for each in candidates} & {"male", "female"}
    if len(others) != 1:
        return list(candidates)
    lettered: Sex = "male" if "female" in others else "female"
    return [replace(each, sex=lettered) if each.sex == "m" else each for each in candidates]
