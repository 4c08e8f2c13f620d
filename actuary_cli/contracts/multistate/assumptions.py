"""What a multi-state valuation takes for granted, in the words that the results carry."""

from actuary_cli.contracts.multistate.layout import YEARS_APART, Layout


def assumptions_of(layout: Layout) -> list[str]:
    model, cover = layout.model, layout.cover
    within_year = cover.frequency != 1 or cover.immediate_claims
    repeated_moves = model.periods != 1 and any(
        benefit.origin is not None and len(model.states) > 2 for benefit in cover.benefits
    )
    never_left = [
        name
        for state, name in enumerate(model.states)
        if state != model.dead and not model.direct[state].any()
    ]
    statements = [
        (model.caveat is not None, model.caveat or ""),
        (
            model.periods != 1 and bool(model.tables),
            f"In {model.name}, a table's yearly rate is spread over the year at a constant intensity.",
        ),
        (
            bool(model.periods) and within_year,
            f"In {model.name}, instalments and immediate claims assume moves spread evenly over each period.",
        ),
        (
            within_year or repeated_moves,
            "Multi-state payments within a year are booked at their average for the states that the year "
            "begins and ends in. Values at the pricing interest are exact; treaties, simulations and other "
            "curves see these averages, not single spells.",
        ),
        (
            layout.semi_markov,
            f"In {model.name}, today's values follow spells by 48 times of onset a year, and a claim "
            "without a state_duration has only just begun. Later reserves, simulations and the deviation of "
            f"the loss know spells only by the whole years that they have lasted, up to {YEARS_APART}.",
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
