"""Each row's product, and the values that the product or the file's `defaults` supply."""

from collections.abc import Mapping

import polars as pl

from actuary_cli.errors import literal
from actuary_cli.inputs.configuration.schema.policies import PolicyDefaults, PolicyRow
from actuary_cli.inputs.configuration.schema.products import KINDS
from actuary_cli.inputs.loaders.policies.amounts import PREMIUMS, SUMS
from actuary_cli.inputs.loaders.policies.cover import ENDS
from actuary_cli.inputs.loaders.policies.review import Review, given, has
from actuary_cli.inputs.loaders.policies.years import STARTS
from actuary_cli.inputs.wording import folded, suggestion

AGES, AGES_2 = ("age", "issue_age", "birth_date"), ("age_2", "issue_age_2", "birth_date_2")
# A default for one of these columns must not compete with another of them that the row does have.
ALTERNATIVES = (AGES, AGES_2, STARTS, ENDS, SUMS, PREMIUMS, ("rating", "extra_mortality"))
PRODUCT_KEYS = (*PolicyDefaults.model_fields, "expiry_age", "reversion", "guarantee")
# The terms by which administration systems say "for life".
FOR_LIFE = {"whole-life": [0.0, 99.0, 999.0], "annuity": [0.0, 999.0]}
UNKNOWN_PRODUCTS_NAMED = 20


def with_products(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """Spell each product as the configuration does. Its own names come before the names of the kinds."""
    products, product = review.configuration.products, pl.col("product")
    if default := getattr(review.options.defaults, "product", None):
        frame = frame.with_columns(product.fill_null(default))
    loose = {**KINDS, **{folded(name): name for name in products}}
    coded = {folded(code): name for code, name in review.options.product_codes.items()}
    spelled: dict[str, str] = {}
    unknown: dict[str, str] = {}
    texts = frame["product"].unique().drop_nulls().sort()
    for text in texts:
        meant = coded.get(folded(text), text)
        if name := meant if meant in products else loose.get(folded(meant)):
            spelled[text] = name
        else:
            unknown[text] = meant
    _refuse_unknown(unknown, review)
    review.products = list(
        dict.fromkeys([*spelled.values(), *([""] if unknown or frame["product"].has_nulls() else [])])
    )
    numbers = {text: review.products.index(name) for text, name in spelled.items()}
    number: pl.Expr = pl.lit(0, pl.UInt32)
    if len(review.products) > 1:
        number = product.replace_strict(numbers, default=len(review.products) - 1, return_dtype=pl.UInt32)
    renamed = {text: name for text, name in spelled.items() if text != name}
    return frame.with_columns(product.replace(renamed) if renamed else product, product_number=number)


def _refuse_unknown(unknown: Mapping[str, str], review: Review) -> None:
    product, texts = pl.col("product"), list(unknown)
    review.refuse("product", product.is_null(), "give a kind, or a name under `products`")
    for text in texts[:UNKNOWN_PRODUCTS_NAMED]:
        hint = suggestion(unknown[text], [*review.configuration.products, *dict.fromkeys(KINDS.values())])
        review.refuse(
            "product", product == text, literal(f"is neither a kind nor a name under `products`; {hint}")
        )
    if others := texts[UNKNOWN_PRODUCTS_NAMED:]:
        review.refuse("product", product.is_in(others), "is not a product")


def with_defaults(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """A row beats its product, which beats the file's `defaults`."""
    frame = _without_fillers(frame)
    renewable, annuity = review.is_kind("renewable-term"), review.is_kind("annuity")
    settings = [review.configuration.products.get(name) for name in review.products]
    for name in PRODUCT_KEYS:
        if any(getattr(setting, name, None) is not None for setting in settings):
            # A renewable cover's own expiry age is settled later, once its expiry date has been read.
            frame = _filled(
                frame,
                name,
                pl.when(~renewable | (name not in ENDS)).then(review.product_key(name, pl.Float64)),
            )
    term = pl.col("term")
    endless = [review.is_kind(kind) & term.is_in(terms) for kind, terms in FOR_LIFE.items()]
    endless.append(
        review.is_kind("whole-life") & term.is_null() & (pl.col("term_months").fill_null(0) % 999 == 0)
    )
    frame = frame.with_columns(for_life=pl.any_horizontal(endless).fill_null(False))
    applies = dict.fromkeys(["reversion", "guarantee"], annuity) | dict.fromkeys(
        ["term", "term_months"], ~renewable
    )
    applies |= dict.fromkeys(["sex_2", "rating_2"], given(*AGES_2))
    for name, value in _file_defaults(review.options.defaults, frame).items():
        frame = _filled(
            frame, name, pl.when(applies.get(name, True)).then(pl.lit(value).cast(frame[name].dtype))
        )
    return frame.with_columns(pl.col("deferral").fill_null(0), pl.col("count").fill_null(1))


def _file_defaults(defaults: PolicyRow | None, frame: pl.DataFrame) -> dict[str, object]:
    values = {name: value for name, value in defaults or () if value is not None and name != "product"}
    return {
        column: values[name]
        for name in sorted(values, key=lambda name: name in ("sex_2", "rating_2"))
        for column in (name, f"text:{name}", f"amount:{name}")
        if column in frame.columns
    }


def _filled(frame: pl.DataFrame, name: str, default: pl.Expr) -> pl.DataFrame:
    rivals = next((group for group in ALTERNATIVES if name in group), [name])
    return frame.with_columns(pl.when(given(*rivals)).then(name).otherwise(default).alias(name))


def _without_fillers(frame: pl.DataFrame) -> pl.DataFrame:
    """Exports write 0 where a column does not apply, as in the spouse's age of a single person."""
    applies = {
        "annuity_instalment": ~given("sum_insured", "current_sum"),
        "current_sum": ~(pl.col("annuity_instalment") > 0).fill_null(False),
        "sum_insured": ~(pl.max_horizontal(SUMS[1:]) > 0).fill_null(False),
        "expiry_age": pl.lit(False),
        "age_2": given("sex_2"),
        "issue_age_2": given("sex_2"),
        "rating_2": given("sex_2"),
    }
    return frame.with_columns(
        pl.when((pl.col(name) != 0) | kept).then(name) for name, kept in applies.items() if has(frame, name)
    )
