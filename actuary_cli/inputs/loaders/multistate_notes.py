"""What a run has to say about a multi-state product, once its policies are known."""

import numpy as np
import polars as pl

from actuary_cli.contracts.book import Book
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.multistate import Benefit, MultistateProduct
from actuary_cli.contracts.projection import Product
from actuary_cli.notes import Notes


def note_multistate(product: Product, book: Book, notes: Notes) -> None:
    assert isinstance(product, MultistateProduct)
    points = ModelPoints(book.points.filter(product=product.name))
    policies = book.policies.filter(product=product.name)
    if product.model.periods and points.number("fraction").any():
        notes.assume(
            f"In {product.model.name}, a policy has made no transition so far in its current period, and "
            "transitions are spread evenly over each period. The one-year capital errs high by a few percent."
        )
    _note_idle_benefits(product, policies, notes)
    _note_sums(product, points, policies, notes)
    paying = product.terms.premium_years(points, product.ends(points)) > points.duration
    if not (paying & (points.whole("premium_term") != 1)).any():
        if product.best_estimate.has_lapses:
            notes.warn(
                f"The lapses of {product.name} have no effect: a multi-state cover lapses only while it pays "
                "regular premiums, and none of these does."
            )
    elif product.best_estimate.surrender_share is None:
        notes.assume(
            f"In the standard formula's mass lapse, policies of {product.name} are paid their reserves. If "
            "they have no surrender value, give the product's best_estimate a surrender_share of 0."
        )


def _label(product: MultistateProduct, benefit: Benefit) -> str:
    model = product.model
    state = model.originals[benefit.state]
    if benefit.origin is None:
        return f"annuity in {model.states[state]}"
    return f"lump sum on {model.label(model.originals[benefit.origin], state)}"


def _note_idle_benefits(product: MultistateProduct, policies: pl.DataFrame, notes: Notes) -> None:
    last_age = pl.col("age") - pl.col("duration") + pl.col("deferral").fill_null(0) + pl.col("term")
    for benefit in product.terms.benefits:
        if benefit.from_age and (idle := policies.filter(last_age <= benefit.from_age)["id"]).len():
            others = f" and of {idle.len() - 1:,} more" if idle.len() > 1 else ""
            notes.warn(
                f"The {_label(product, benefit)} of {product.name} starts at age {benefit.from_age}, but the "
                f"term of policy {idle[0]}{others} ends by then, so it is never paid. Lengthen the term, or "
                "leave it empty for a cover for life."
            )


def _note_sums(product: MultistateProduct, points: ModelPoints, policies: pl.DataFrame, notes: Notes) -> None:
    growth = np.array([each.index(points.duration, points) for each in product.terms.benefits])
    current = policies["current_sum"].is_not_null()
    if current.any() and (growth != growth[0]).any():
        notes.assume(
            f"The benefits of {product.name} have not all grown alike. A current_sum is taken to have grown "
            f"with its {_label(product, product.terms.benefits[0])}."
        )
    if (growth != 1).any() and not current.any():
        notes.assume(
            f"The sum_insured of {product.name} is taken as the amount at issue, and its benefits have grown "
            "since. If it is today's amount, give it as current_sum."
        )
