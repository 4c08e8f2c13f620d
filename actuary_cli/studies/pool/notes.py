"""What a run of `pool` has to say besides its figures."""

from collections.abc import Sequence

from actuary_cli.applications.pool.closed import PoolPricing
from actuary_cli.applications.pool.entries import EntryTerms
from actuary_cli.applications.pool.fund_simulation import KEPT_PATHS
from actuary_cli.applications.pool.paths import SimulationPlan
from actuary_cli.notes import Notes
from actuary_cli.outputs.summary import counted, percent
from actuary_cli.studies.pool.plan import PoolPlan

LARGE_ERROR = 0.05


def take_notes(
    plan: PoolPlan,
    pricing: PoolPricing,
    entries: Sequence[EntryTerms],
    simulation: SimulationPlan,
    notes: Notes,
) -> None:
    if simulation.recombines(members.groups.count for entry in entries for members in entry.intake.members):
        notes.assume(
            "The smaller members' simulated histories each serve 20 paths, in different combinations. This "
            "keeps the mean and the variance and loses 3% of the skewness, which understates the recoveries "
            "a little. pool.approximation: none draws every member on every path."
        )
    _on_the_simulation(plan, pricing, notes)
    _on_the_loading(pricing, notes)
    for entry in entries:
        _on_the_intake(entry, notes)
    if len(entries) > 1:
        _on_the_opening(plan, notes)


def _on_the_simulation(plan: PoolPlan, pricing: PoolPricing, notes: Notes) -> None:
    recoveries, intake = pricing.cheapest.recoveries, pricing.intake
    if recoveries.std_error > LARGE_ERROR * recoveries.value:
        notes.warn(
            f"The standard error is {percent(recoveries.std_error / recoveries.value, 0)} of the reinsurance "
            "premium. Four times the --simulations would halve it."
        )
    if not recoveries.value and any(alone.any() for alone in intake.alone):
        notes.warn("No path needed a recovery, so the reinsurance shows as free. Raise --simulations.")
    if pricing.ruin and pricing.ruin.premium.std_error >= LARGE_ERROR * pricing.ruin.premium.value:
        notes.warn("Few paths call on the ruin cover, so its premium is rough. Raise --simulations.")
    if plan.setting.simulations > KEPT_PATHS:
        notes.assume(f"The fund's quantiles come from the first {KEPT_PATHS:,} paths.")
    if any(members.transitions.space.transient.sum() > 1 for members in intake.members):
        notes.assume("Basic premiums follow every history of a member, merging those with a like surplus.")


def _on_the_loading(pricing: PoolPricing, notes: Notes) -> None:
    costs, cheapest = pricing.costs, pricing.cheapest
    if len(costs) > 1 and not cheapest.internal:
        notes.warn("The safety loading changes nothing, since no member has a premium left to pay.")
    elif len(costs) > 1 and cheapest.loading > 0 and cheapest in (costs[0], costs[-1]):
        notes.warn(
            f"The cheapest safety loading, {cheapest.loading * 100:g}%, is at the edge of those tried. "
            "Widen pool.safety_loading."
        )


def _on_the_intake(entry: EntryTerms, notes: Notes) -> None:
    intake = entry.intake
    who = f"the entrants of year {entry.year}" if entry.year else "the members"
    exempt = sum(
        int(members.groups.count[((basic == 0) & (alone > 0))[members.groups.point]].sum())
        for members, basic, alone in zip(intake.members, intake.basic, intake.alone, strict=True)
    )
    if intake.pays_at_once:
        notes.warn(
            f"None of {who} at risk has a premium left to pay, so their reinsurance premium is a single one."
        )
    elif exempt:
        notes.warn(
            f"Among {who}, {counted(exempt, 'life has', 'lives have')} no premium left to pay, and so no "
            "reinsurance premium. The others pay for their cover, which raises the coefficient."
        )
    if any((members.reserves < -members.rounding).any() for members in intake.members):
        notes.assume("Negative reserves are not floored at 0, so they lower the fund's minimum.")
    if entry.absorbed:
        notes.warn(
            f"The entry in year {entry.year} would hurt the earlier members. They keep their terms, and the "
            "newcomers' coefficient bears the whole cost."
        )
    if any(each.value < 0 for each in entry.coefficients.values()):
        notes.warn(
            f"A coefficient is negative from year {entry.year}: the newcomers save the reinsurer more than "
            "it has left to charge, so it would have to refund the rest."
        )


def _on_the_opening(plan: PoolPlan, notes: Notes) -> None:
    standing = {
        "expected": "stand at their expected composition, in whole lives",
        "simulated": "are averaged over simulated compositions",
    }[plan.setting.composition]
    notes.assume(f"At each entry the earlier intakes {standing}, and the fund is at its minimum.")
    notes.assume(
        "The safety loading, the costs, the fund and any ruin cover are those of the founders alone."
    )
    if plan.cover.reinsurer_loading:
        notes.assume("Entries balance the reinsurance premiums before the reinsurer's loading.")
