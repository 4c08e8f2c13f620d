"""What a multi-state valuation takes for granted, in the words that the results carry."""

import math

from actuary_cli.contracts.multistate.chain_states import ChainStates


def averaged(space: ChainStates) -> bool:
    """Whether the states in which a year begins and ends leave its benefits in doubt."""
    model, terms = space.model, space.terms
    repeated = model.periods != 1 and len(model.states) - len(model.deaths) > 1
    return space.semi_markov or any(
        terms.frequency != 1 if each.origin is None else repeated for each in terms.benefits
    )


def assumptions_of(space: ChainStates) -> list[str]:
    model, terms = space.model, space.terms
    within_year = terms.frequency != 1 or terms.claims != "year-end"
    limits = [limit for each in terms.benefits for limit in (each.waiting, each.max_payment)]
    never_left = [
        name
        for state, name in enumerate(model.states)
        if state not in model.deaths and not model.direct[state].any()
    ]
    statements = [
        (model.caveat is not None, model.caveat or ""),
        (
            model.periods != 1 and bool(model.tables),
            f"In {model.name}, a table's yearly rate is spread over the year at a constant intensity.",
        ),
        (
            bool(model.periods) and within_year,
            f"In {model.name}, payments within the year assume transitions spread evenly over each period.",
        ),
        (
            averaged(space),
            "Simulations and treaties on a year's total see each multi-state payment at its average for the "
            "states that the year begins and ends in. Expected values are exact, but the spread from the "
            "dates and lengths of spells is missing, so capital and stop-loss recoveries err low.",
        ),
        (
            space.semi_markov,
            f"In {model.name}, values follow spells by 48 times of onset a year, and a claim "
            "without a state_duration has only just begun. Later reserves and simulations "
            f"know spells only by the whole years that they have lasted, up to {space.bands.max() - 1}.",
        ),
        (
            any(12 * limit % 1 > 0 for limit in limits if limit < math.inf),
            f"In {model.name}, a waiting period or a longest payment that is not a whole number of months is "
            "interpolated. That can move the value of the benefits by 0.2%, either way.",
        ),
        (
            bool(model.copies),
            f"In {model.name}, a policy has not yet lost its annuity for an unbroken stay unless its state "
            "says so, with a name that ends in ' again'.",
        ),
        (
            bool(never_left),
            f"In {model.name}, nobody leaves {', '.join(never_left)}, which does not count as death: "
            "expenses go on there, and mortality shocks do not apply to entering it.",
        ),
    ]
    return [text for holds, text in statements if holds]
