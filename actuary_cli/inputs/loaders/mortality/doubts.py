"""What the user is told where a table offers more than one thing to read."""

from collections.abc import Mapping, Sequence

from actuary_cli.errors import InputError
from actuary_cli.inputs.loaders.mortality.candidates import RateColumns
from actuary_cli.inputs.loaders.mortality.choosing import RATE_MEASURES, Chooser
from actuary_cli.inputs.loaders.mortality.labels import Fitness, Sex
from actuary_cli.inputs.tabular.columns import missing_columns
from actuary_cli.inputs.wording import CHOICES_SHOWN, FAULTS_SHOWN, first_few, listed, quoted
from actuary_cli.notes import Notes

# A plain `rate` beside qx, like lx or mx, only restates the table.
RIVALS = (Fitness.QX, Fitness.BARE, Fitness.QUALIFIED, Fitness.LOOKALIKE)


def settled(chooser: Chooser, notes: Notes) -> list[RateColumns]:
    """The best candidate of each sex. A tie is refused, and other columns of death rates draw a warning."""
    request, by_sex = chooser.request, chooser.rates()
    if not chooser.has_rates:
        raise no_rates(chooser)
    tied = {
        sex: [each for each in found if each.fitness == found[0].fitness] for sex, found in by_sex.items()
    }
    if any(len(found) > 1 or found[0].fitness == Fitness.LOOKALIKE for found in tied.values()):
        raise InputError(
            f"{request.name} does not say which of its columns to use.\n{_choices(chooser, tied)}"
        )
    chosen = [found[0] for found in by_sex.values()]
    rivals = [
        each
        for found in by_sex.values()
        if not found[0].named
        for each in found[1:]
        if each.fitness in RIVALS
    ]
    if rivals:
        others = listed((chooser.table.heading.headers[each.position] for each in rivals), FAULTS_SHOWN)
        notes.warn(
            f"{request.name}: the rates are read from {' and '.join(map(chooser.described, chosen))}, and "
            f"not from {others}. To confirm that, or with other headers to change it, "
            f"{request.mend('columns', _setting(chooser, chosen), '')}."
        )
    return chosen


def warn_of_unused_trends(chooser: Chooser, notes: Notes) -> None:
    if trends := chooser.unused_trends():
        request, references = chooser.request, ", ".join(map(chooser.reference, trends))
        notes.warn(
            f"{request.name}: the yearly improvements under {references} are not used, so annuities come out "
            f"too cheap. For q·exp(−λt), {request.mend('columns', _setting(chooser, trends, 'lambda'), '')}; "
            f"for q·(1 − r)^t, write reduction for lambda; for neither, "
            f"{request.mend('ignore', f'[{references}]', '')}."
        )


def no_rates(chooser: Chooser) -> InputError:
    request, heading = chooser.request, chooser.table.heading
    if not (chooser.age_columns or chooser.table.ages_across):
        return missing_columns(f"{request.name}, line {heading.line}", ["age"], heading.headers, request)
    return InputError(
        f"{request.name}: there is no column of rates (qx, or qx_male and qx_female), of survivors (lx) or "
        f"of central rates (mx) among {listed(map(quoted, filter(None, heading.headers)), CHOICES_SHOWN)}. "
        f"If one of them is meant, {request.mend('columns', '{qx: HEADER}', '')}, or qx_male and qx_female"
    )


def our_name(candidate: RateColumns, measure: str | None = None) -> str:
    measure = measure or (candidate.meaning.measure if candidate.meaning.measure in RATE_MEASURES else "qx")
    return f"{measure}_{candidate.sex}" if candidate.sex in ("male", "female") else str(measure)


def _setting(chooser: Chooser, candidates: Sequence[RateColumns], measure: str | None = None) -> str:
    return (
        "{" + ", ".join(f"{our_name(each, measure)}: {chooser.reference(each)}" for each in candidates) + "}"
    )


def _choices(chooser: Chooser, tied: Mapping[Sex | None, Sequence[RateColumns]]) -> str:
    lines = []
    for index in range(max(map(len, tied.values()))):
        pair = [found[min(index, len(found) - 1)] for found in tied.values()]
        mend = chooser.request.mend("columns", _setting(chooser, pair), "")
        lines.append(f"For {' and '.join(map(chooser.described, pair))}, {mend}")
    if len(pair := list(tied.get(None, []))) == 2:
        men, women = (
            f"{our_name(each)}_{sex}: {chooser.reference(each)}"
            for each, sex in zip(pair, ("male", "female"), strict=True)
        )
        mend = chooser.request.mend("columns", f"{{{men}, {women}}}", "")
        alike = len({tuple(chooser.table.labels[each.position]) for each in pair}) == 1
        lines.insert(0 if alike else len(lines), f"If the first is for men and the second for women, {mend}")
    return first_few(lines[:FAULTS_SHOWN], max(len(lines) - FAULTS_SHOWN, 0), "choices")
