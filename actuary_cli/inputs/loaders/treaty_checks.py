"""Treaties that cannot work on these policies or after the treaties before them, or that may mislead."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags
from actuary_cli.basis.lookup import Lookup
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.book import Book
from actuary_cli.contracts.faults import rider_faults, table_faults
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.projection import Product
from actuary_cli.errors import InputError, literal
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.wording import suggestion
from actuary_cli.notes import Notes
from actuary_cli.reinsurance.non_proportional import ExcessPerEvent, ExcessPerLife, StopLoss
from actuary_cli.reinsurance.proportional import Proportional
from actuary_cli.reinsurance.risk_premium import RiskPremium
from actuary_cli.reinsurance.swap import LongevitySwap
from actuary_cli.reinsurance.treaty import Treaty


def check_treaty(
    treaty: Treaty,
    earlier: Sequence[Treaty],
    configuration: Configuration,
    book: Book,
    inside: Flags,
    files: Files,
    key: str,
) -> None:
    """`inside` flags the policies that the treaty covers."""
    _check_riders(treaty, book, key)
    _check_products(treaty, book, key)
    _check_order(treaty, earlier, key)
    if isinstance(treaty, ExcessPerEvent):
        _check_events(treaty, configuration, key)
    if isinstance(treaty, Proportional) and treaty.risk_premium:
        # The programmes of a sweep mostly share their rates, and each check is a pass over the book.
        passed = files.latest("treaty rates checked", book, set[object])
        if (terms := (treaty.risk_premium, treaty.products, treaty.scope, treaty.years)) not in passed:
            _check_rates(treaty, treaty.risk_premium, book, inside)
            passed.add(terms)
    if isinstance(treaty, LongevitySwap) and not isinstance(treaty.fixed_leg, str):
        _check_fixed_leg(treaty.name, treaty.fixed_leg, book, inside)
    if isinstance(treaty, LongevitySwap):
        _note_lapses_under_swap(treaty, book, inside, files.notes)
    if isinstance(treaty, StopLoss):
        for product in (book.products[name] for name in sorted(treaty.products)):
            if product.kind == "multistate":
                _note_averaged_claims(product, files.notes)


def _check_riders(treaty: Treaty, book: Book, key: str) -> None:
    if not isinstance(treaty, Proportional):
        return
    known = sorted({rider.name for name in treaty.products for rider in book.products[name].riders})
    rated = dict(treaty.risk_premium.rider_rates if treaty.risk_premium else ())
    for setting, names in (("riders", treaty.riders or ()), ("rider_rates", rated)):
        for name in sorted(set(names) - set(known)):
            hint = suggestion(name, known) if known else "its products have no riders, so remove it"
            raise InputError(f"there is no rider {name}; {hint}", key=f"{key}.{setting}")
    for name in sorted(rated.keys() - (rated.keys() if treaty.riders is None else treaty.riders)):
        raise InputError(
            "has no effect, since `riders` does not cede it; remove it", key=f"{key}.rider_rates.{name}"
        )


def _check_products(treaty: Treaty, book: Book, key: str) -> None:
    covered = [product for name, product in book.products.items() if name in treaty.products]
    kinds = {product.kind for product in covered}
    cover = treaty.risk_premium if isinstance(treaty, Proportional) else None
    if isinstance(treaty, LongevitySwap) and kinds != {"annuity"}:
        other = next(product for product in covered if product.kind != "annuity")
        raise InputError(
            f"a longevity swap exchanges the payments of life annuities, and {other.name} is not one; "
            "list the annuities under products",
            key=key,
        )
    if (cover or isinstance(treaty, ExcessPerEvent)) and kinds <= {"annuity", "pure-endowment"}:
        raise InputError("it covers death risk, and these policies pay nothing on death", key=key)
    if isinstance(treaty, StopLoss | ExcessPerLife) and kinds <= {"pure-endowment"} | (
        set() if treaty.on_sum_at_risk else {"fixed-term"}
    ):
        raise InputError("it covers claims, and these policies pay only maturities", key=key)
    if "multistate" in kinds and cover and cover.schedule:
        raise InputError(
            "simplified schedules are for ordinary life policies, not multistate ones", key=f"{key}.schedule"
        )
    if treaty.from_age == "life-expectancy":
        for product in covered:
            if product.kind == "multistate" or not (
                product.basis.mortality and all(each.table.closed for each in product.basis.mortality.values)
            ):
                raise InputError(
                    f"{product.name} has no table that runs to the end of life; give the age itself",
                    key=f"{key}.from_age",
                )


def _check_order(treaty: Treaty, earlier: Sequence[Treaty], key: str) -> None:
    """A treaty that looks at each life or event cannot follow one that pays on a total of them."""
    by_occurrence = isinstance(treaty, ExcessPerLife | ExcessPerEvent | LongevitySwap) or (
        isinstance(treaty, Proportional) and treaty.risk_premium is not None
    )
    shares_profit = isinstance(treaty, Proportional) and treaty.profit_share is not None
    for other in earlier:
        if shares_profit and isinstance(other, LongevitySwap) and other.products & treaty.products:
            raise InputError(f"its result cannot include {other.name}; list {treaty.name} first", key=key)
        if (
            by_occurrence
            and isinstance(other, StopLoss | ExcessPerEvent)
            and other.products & treaty.products
        ):
            both_events = isinstance(treaty, ExcessPerEvent) and isinstance(other, ExcessPerEvent)
            mend = "write them as the layers of one treaty" if both_events else f"list {treaty.name} first"
            raise InputError(
                f"{treaty.name} needs each claim net of {other.name}, which pays only on a total; {mend}",
                key=key,
            )


def _check_events(treaty: ExcessPerEvent, configuration: Configuration, key: str) -> None:
    accidents = configuration.capital.risks.accidents
    if accidents is None:
        raise InputError(
            "a cover per event needs a model of accidents; add capital.risks.accidents", key=f"{key}.per"
        )
    if treaty.min_lives > max(accidents.lives):
        raise InputError(
            f"no accident in the model kills {treaty.min_lives} lives, so the cover could never pay",
            key=f"{key}.min_lives",
        )


def _check_rates(treaty: Treaty, cover: RiskPremium, book: Book, inside: Flags) -> None:
    name = literal(treaty.name)

    def faults(product: Product, points: ModelPoints) -> list[tuple[Flags, str]]:
        found: list[tuple[Flags, str]] = []
        if product.name not in treaty.products:
            return found
        end = product.years(points)
        if treaty.years:
            end = np.minimum(end, points.duration + treaty.years + 1)
        first = points.duration * (cover.schedule is None)
        wrong = table_faults(cover.rates, points, first, end) if cover.rates else []
        for rider in product.riders:
            if rates := dict(cover.rider_rates).get(rider.name):
                wrong += rider_faults(rider, rates, points, first, end)
        found += [(flags, f"under {name}, {why}") for flags, why in wrong]
        if cover.schedule and cover.schedule.rule == "reference-age":
            why = f"under {name}, it cannot be valued at the reference age {cover.schedule.age}"
            found += [(flags, why) for flags, _ in product.faults(cover.schedule.reference(points))]
        return found

    book.check(faults, inside)


def _check_fixed_leg(name: str, mortality: Lookup[Mortality], book: Book, inside: Flags) -> None:
    def faults(product: Product, points: ModelPoints) -> list[tuple[Flags, str]]:
        wrong = table_faults(mortality, points, points.duration, product.years(points))
        return [(flags, f"under {literal(name)}, {why}") for flags, why in wrong]

    book.check(faults, inside)


def _note_lapses_under_swap(swap: LongevitySwap, book: Book, inside: Flags, notes: Notes) -> None:
    lapsing = [name for name in swap.products if book.products[name].best_estimate.has_lapses]
    if not lapsing or swap.fixed_leg == "best-estimate":
        return
    points = book.points[np.unique(book.point[inside])].filter(
        pl.col("product").is_in(lapsing),
        pl.min_horizontal("deferral", "premium_term") > pl.col("duration"),
        pl.col("premium_term") > 1,
    )
    if points.height:
        notes.warn(
            f"{swap.name} covers deferred annuities that can lapse, and its fixed leg is set with no lapses. "
            "So the cedent goes on paying for those that have lapsed, and that is in the swap's cost. Use "
            "`fixed_leg: best-estimate`, or limit the swap to the annuities in payment."
        )


def _note_averaged_claims(product: Product, notes: Notes) -> None:
    # Imported here so that a book without multi-state covers starts faster.
    from actuary_cli.contracts.multistate import MultistateProduct
    from actuary_cli.contracts.multistate.assumptions import averaged
    from actuary_cli.contracts.multistate.chain_states import ChainStates

    assert isinstance(product, MultistateProduct)
    model = product.model
    # A lump sum that a life can claim only once is all but settled by the state in which the year ends.
    uneven = any(
        each.origin is None or each.waiting or np.isfinite(model.distances[each.state, each.origin])
        for each in product.terms.benefits
    )
    if uneven and averaged(ChainStates(model, product.terms)):
        notes.warn(
            f"A stop-loss on {product.name} sees each life's claims at their average for the states that the "
            "year begins and ends in. Its expected recoveries, and any modelled premium, are too low, and "
            "several times so if most spells last under a year. Do not rely on its price."
        )
