"""The columns that the configuration names: for assumptions, treaty scopes, segments and riders' sums."""

from collections.abc import Collection, Mapping, Sequence

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.limits import MAX_AMOUNT
from actuary_cli.inputs.loaders.policies.amounts import payments_a_year
from actuary_cli.inputs.loaders.policies.columns import HEADERS, LATER_HEADERS
from actuary_cli.inputs.loaders.policies.review import Review, has
from actuary_cli.inputs.tabular.columns import Column, bare
from actuary_cli.inputs.tabular.raw import as_text
from actuary_cli.inputs.tabular.reader import comparable
from actuary_cli.inputs.tabular.sexes import FEMALE, MALE
from actuary_cli.inputs.wording import folded, quoted, suggestion

# YAML may turn an unquoted yes or no into true or false.
TRUTHS = {"yes": "true", "si": "true", "no": "false"}
SEXES = dict.fromkeys(MALE, "male") | dict.fromkeys(FEMALE, "female")


def matching(values: pl.Series, wanted: Sequence[str | None]) -> pl.Series:
    """Which values are among those wanted, whatever their case, accents, spacing or leading zeros.

    >>> matching(pl.Series(["Sí", "01", None, "A-"]), ["si", "1", None, "A+"]).to_list()
    [True, True, True, False]
    """
    name = values.name.removeprefix("column:")
    texts = as_text(values).fill_null("")
    sought = {_meaning("" if value is None else str(value), name) for value in wanted}
    if name == "sex" and "m" in sought:
        raise InputError("a sex of M could be male or mujer; in the configuration write male or female")
    found = [text for text in texts.unique() if _meaning(text, name) in sought]
    return texts.is_in(pl.Series(found, dtype=pl.String).implode())


def one_spelling(values: pl.Series, name: str) -> pl.Series:
    """Write alike the values that `matching` takes for one.

    >>> one_spelling(pl.Series(["bank", "Bank", None, "web"]), "channel").to_list()
    ['Bank', 'Bank', None, 'web']
    """
    first: dict[str, str] = {}
    spelt = {
        text: first.setdefault(_meaning(text, name), text) for text in values.drop_nulls().unique().sort()
    }
    return values if len(first) == len(spelt) else values.replace(spelt)


def _meaning(text: str, column: str) -> str:
    plain = comparable(text.removesuffix(" 00:00:00"))
    if column == "frequency" and (payments := payments_a_year(text)) is not None:
        return str(payments)
    return (SEXES if column == "sex" else TRUTHS).get(plain, plain)


def rider_headers(configuration: Configuration) -> dict[tuple[str, str], str]:
    """The column that holds the sum, for each product and rider that has one."""
    return {
        (product, name): rider.sum.column
        for product, setting in configuration.products.items()
        for name, rider in (getattr(setting, "riders", None) or {}).items()
        if hasattr(rider.sum, "column")
    }


def further_columns(used: Collection[str], configuration: Configuration) -> list[Column]:
    """What to ask of the source besides our own columns."""
    amounts = dict.fromkeys(rider_headers(configuration).values())
    return [
        *(
            Column(f"amount:{name}", "number", [name], False, units=False, near_misses=False)
            for name in amounts
        ),
        *(Column(f"text:{name}", "text", [name], False, near_misses=False) for name in dict.fromkeys(used)),
    ]


def with_rider_sums(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    sums: dict[str, pl.Expr] = {}
    for (product, rider), header in rider_headers(review.configuration).items():
        found = sums.setdefault(f"rider:{rider}", pl.lit(0.0))
        if product not in review.products:
            continue
        source = _source(frame, f"amount:{header}", review)
        if source is None and not review.sheet.name:
            continue
        if source is None or not frame[source].dtype.is_numeric():
            raise _lacking(header, f"the sum of the rider {rider}", review)
        own = pl.col("product") == product
        why = f"is not an amount from 0 to {MAX_AMOUNT:.0e}"
        review.refuse(source, own & ~pl.col(source).is_between(0, MAX_AMOUNT), why)
        sums[f"rider:{rider}"] = pl.when(own).then(pl.col(source).fill_null(0.0)).otherwise(found)
    return frame.with_columns(**sums)


def used_texts(frame: pl.DataFrame, used: Collection[str], review: Review) -> Mapping[str, pl.Series]:
    """One of our own names gives the settled value, such as `female`. A header gives the cells as written."""
    return {f"column:{name}": _text(frame, name, review) for name in used}


def _text(frame: pl.DataFrame, name: str, review: Review) -> pl.Series:
    sheet = review.sheet
    source = _source(frame, f"text:{name}", review)
    if source == f"text:{name}":
        return frame[source]
    if name in HEADERS | LATER_HEADERS and name != "status" and (settled := _settled(frame, name)).count():
        return settled
    if source is None:
        raise _lacking(name, "the configuration or an option uses it", review)
    cells = sheet.written if source in sheet.written.columns else sheet.frame
    return as_text(
        frame.select("line").join(cells.select("line", source), "line", "left", maintain_order="left")[source]
    )


def _settled(frame: pl.DataFrame, name: str) -> pl.Series:
    life = "_2" if name.endswith("_2") else ""
    derived = {
        f"sex{life}": pl.col(f"female{life}").replace_strict({True: "female", False: "male"}, default=None),
        f"issue_age{life}": pl.col(f"age{life}") - pl.col("duration"),
        "issue_year": pl.col("issue_date").dt.year(),
    }
    return as_text(frame.select(derived.get(name, name)).to_series())


def _source(frame: pl.DataFrame, asked: str, review: Review) -> str | None:
    """Where a header's cells are: under the name asked for, unless another column had taken them first."""
    headers, name = review.sheet.headers, asked.partition(":")[2]
    if asked in headers:
        return asked
    for spelled in (str, folded, bare):
        for ours, theirs in headers.items():
            if spelled(name) in (spelled(theirs), spelled(ours)):
                return ours
    return asked if has(frame, asked) else None


def _lacking(name: str, why: str, review: Review) -> InputError:
    sheet = review.sheet
    headers = [*sheet.headers.values(), *sheet.detected.get("ignored_columns", ())]
    return InputError(
        f"{sheet.name or review.key} has no column {quoted(name)} ({why}); {suggestion(name, headers)}"
    )
