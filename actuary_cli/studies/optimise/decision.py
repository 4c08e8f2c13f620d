"""The recommendation in plain words: what it saves, why the runner-up lost, and how safe it is."""

from actuary_cli.outputs.summary import (
    Block,
    Text,
    percent,
)
from actuary_cli.studies.capital.regulatory_summary import Show
from actuary_cli.studies.optimise.candidates import Candidate
from actuary_cli.studies.optimise.limits import broken_limits
from actuary_cli.studies.optimise.ranking import Ranking


def decision_blocks(ranking: Ranking, best: Candidate, show: Show) -> list[Block]:
    current, saving = ranking.current, ranking.total(ranking.current) - ranking.total(best)
    lead = f"Buy {best.title}. Cover and capital together then cost {show(ranking.total(best))} a year"
    if best is current:
        lead += ". Nothing on the menu does better within the limits."
    elif abs(saving) <= ranking.round_off:
        lead += f", the same as with {current.title}."
    else:
        lead += f", {show(abs(saving))} {'less' if saving > 0 else 'more'} than with {current.title}."
    blocks: list[Block] = [Text(lead, "strong")]
    if not ranking.feasible(current):
        blocks.append(Text(f"Going on with {current.title} would break {broken_limits(ranking, current)}."))
    elif saving < -ranking.round_off and current.reinsured:
        blocks.append(
            Text("If the current programme can be renewed on its present terms, keep it instead.", "alert")
        )
    if len(ranking.ranked) > 1:
        blocks.append(Text(f"{_runner_up(ranking, best, show)} {_range(ranking)}"))
    if level := ranking.level_with_best():
        simulated = any(ranking.figures[each].capital_error for each in (best, *level))
        why = (
            "the gap is within the sampling error. More --simulations may part them"
            if simulated
            else "they cost the same"
        )
        others = level[0].title if len(level) == 1 else f"the next {len(level)} programmes"
        blocks.append(Text(f"The winner cannot be told apart from {others}: {why}.", "alert"))
    return blocks


def _runner_up(ranking: Ranking, best: Candidate, show: Show) -> str:
    second = ranking.ranked[1]
    own, other = ranking.figures[best], ranking.figures[second]
    dearer, more = other.yearly_cost - own.yearly_cost, other.capital - own.capital
    cost = f"its reinsurance costs {show(abs(dearer))} a year {'more' if dearer > 0 else 'less'}"
    capital = (
        f"it leaves {show(abs(more))} {'more' if more > 0 else 'less'} capital to hold, which is worth "
        f"{show(abs(more) * ranking.menu.cost_of_capital)} a year"
    )
    reasons = [text for text, amount in ((cost, dearer), (capital, more)) if show(amount) != "0"]
    opening = f"The runner-up is {second.title}"
    if not reasons:
        return f"{opening}, with the same cost and capital."
    gap = show(ranking.total(second) - ranking.total(best))
    return f"{opening}, {gap} a year behind: {(', and ' if dearer * more > 0 else ', but ').join(reasons)}."


def _range(ranking: Ranking) -> str:
    (low, below), (high, above) = ranking.stays_best()
    if not (below or above):
        return "The winner stays best at any cost of capital."
    span = f"from {percent(low)} to {percent(high)}" if below else f"up to {percent(high)}"
    span = span if above else f"of {percent(low)} or more"
    rivals = [f" {side}, {each.title} wins." for side, each in (("Below", below), ("Above", above)) if each]
    return f"The winner stays best for a cost of capital {span}.{''.join(rivals)}"
