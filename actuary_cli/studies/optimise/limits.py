"""What the board paper says of the limits."""

import math
from functools import partial

from actuary_cli.outputs.summary import (
    Block,
    Table,
    Text,
    money,
    percent,
)
from actuary_cli.studies.capital.regulatory_summary import Show
from actuary_cli.studies.optimise.candidates import Candidate
from actuary_cli.studies.optimise.ranking import Limit, Ranking


def money_format(ranking: Ranking) -> Show:
    return partial(money, beside=max(each.capital for each in ranking.figures.values()))


def limit_blocks(ranking: Ranking, show: Show) -> list[Block]:
    best = ranking.best
    shown, rows, remarks = best or ranking.nearest[0], [], []
    for limit in ranking.limits:
        freed = ranking.best_without(limit)
        binds = freed is not best if best else not limit.met(shown)
        values = (limit.bound, limit.values[shown], limit.values[ranking.current])
        title = f"{_subject(ranking, limit).capitalize()}, at {'least' if limit.is_floor else 'most'}"
        rows.append([title, *(_value(limit, value, show) for value in values), "yes" if binds else "no"])
        if best and freed and binds:
            remarks.append(
                f"The limit on the {_subject(ranking, limit)} binds. Without it, {freed.title} would win, "
                f"and save a further {show(ranking.total(best) - ranking.total(freed))} a year."
            )
    if best and not remarks and (cheapest := ranking.on_offer[0]) is not best:
        remarks.append(
            f"The limits bind only together. Without them, {cheapest.title} would win, and save a further "
            f"{show(ranking.total(best) - ranking.total(cheapest))} a year."
        )
    bound = ranking.menu.limits.max_scr
    if (
        best
        and bound is not None
        and ranking.figures[best].capital + ranking.figures[best].capital_error > bound * (1 + 1e-9)
    ):
        remarks.append("The winner's capital is so near its limit that sampling error could put it outside.")
    table = Table("", ["Limit", "Set at", "Recommended" if best else "Nearest", "Current", "Binds"], rows)
    return [table, Text(" ".join(remarks) or "No limit changes the choice.")] if best else [table]


def breach_of(ranking: Ranking) -> str:
    nearest, show = ranking.nearest[0], money_format(ranking)
    unmet = [limit for limit in ranking.limits if not any(map(limit.met, ranking.on_offer))]
    broken = [limit for limit in ranking.limits if not limit.met(nearest)]
    if unmet:
        why = f"No programme meets {' or '.join(limit.key for limit in unmet)}."
    else:
        why = f"No programme meets {' and '.join(limit.key for limit in ranking.limits)} together."
    misses = [
        f"its {_subject(ranking, limit)} is {_value(limit, limit.values[nearest], show)} against "
        f"{_value(limit, limit.bound, show)}"
        for limit in broken
    ]
    return f"{why} The nearest is {nearest.title}: {', and '.join(misses)}."


def broken_limits(ranking: Ranking, candidate: Candidate) -> str:
    limits = [limit for limit in ranking.limits if not limit.met(candidate)]
    subjects = " and the ".join(_subject(ranking, each) for each in limits)
    return f"the limit{'s' * (len(limits) > 1)} on the {subjects}"


def ratio_text(value: float) -> str:
    return percent(value) if math.isfinite(value) else "-"


def _subject(ranking: Ranking, limit: Limit) -> str:
    if limit.key == "max_loss" and ranking.menu.limits.max_loss:
        return f"1-in-{ranking.menu.limits.max_loss.return_period:g} loss"
    return "solvency ratio" if limit.is_floor else "capital"


def _value(limit: Limit, value: float, show: Show) -> str:
    return ratio_text(value) if limit.is_floor else show(value)
