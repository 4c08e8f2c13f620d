"""The insured lives: their sexes, a second life, and the policies of one person."""

from dataclasses import replace

import polars as pl

from actuary_cli.contracts.people import maybe_repeated
from actuary_cli.errors import literal
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.loaders.policies.review import Review, given, has
from actuary_cli.inputs.loaders.policies.years import NOT_YEARS
from actuary_cli.inputs.tabular.raw import NOTHING
from actuary_cli.inputs.tabular.sexes import read_sexes

REVERSION, SECOND = pl.col("reversion"), given("age_2")
PERSON = ("life_id", "age", "female", "birth_year", "birth_date")


def with_lives(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    for name in ("life_id", "life_id_2", "sex_2"):
        if has(frame, name):
            frame = frame.with_columns(pl.when(~pl.col(name).is_in(NOTHING)).then(name))
    frame = frame.with_columns(female=_female(frame, "sex", review), female_2=_female(frame, "sex_2", review))
    frame = _as_persons(frame, review)
    if has(frame, "age_2", "sex_2", "life_id_2"):
        frame = frame.with_columns(second_life=SECOND, sex_unknown=~given("sex_2", "female_2"))
        second = pl.col("second_life")
        review.refuse("sex_2", second & pl.col("sex_unknown"), "the second life has an age, so give its sex")
        why = "names a second life, which has no age; give age_2, issue_age_2 or birth_date_2"
        review.refuse("sex_2", ~second & given("sex_2"), why)
        review.refuse("life_id_2", ~second & given("stated_life_id_2") & ~given("sex_2"), why)
        why = "is the policy's own life_id; the second life is another person"
        review.refuse("life_id_2", pl.col("stated_life_id_2") == pl.col("life_id"), why)
        review.refuse(
            "sex_2", second & review.is_kind("multistate"), "a multistate product covers one life only"
        )
    frame = _with_reversions(frame.with_columns(stated_life_id_2="life_id_2"), review)
    return frame.with_columns(
        *(pl.when(SECOND).then(name) for name in ("life_id_2", "female_2", "birth_year_2")),
        rating_2=pl.when(SECOND).then("rating_2").fill_null(1.0),
    )


def _female(frame: pl.DataFrame, name: str, review: Review) -> pl.Expr:
    """A code such as M is read by the company that it keeps: in its own column, or else in both."""
    if not has(frame, name):
        return pl.lit(None, pl.Boolean)
    sheet, codes = review.sheet, frame[name].unique().drop_nulls().sort().to_frame("sex")
    for columns in ([name], ["sex", "sex_2"]):
        seen = pl.concat(
            sheet.written.get_column(each, default=frame[each]).unique().cast(pl.String) for each in columns
        )
        evidence = replace(sheet, written=seen.to_frame("sex"))
        female, checks = read_sexes(evidence, codes, review.options.sex_codes, "")
        if not checks:
            break
    read = codes.with_columns(female=female)
    mend = _sex_mend(read.filter(pl.col("female").is_null())["sex"].to_list(), review)
    for check in checks:
        review.refuse(name, pl.col(name).is_in(codes.filter(check.wrong)["sex"].implode()), check.why + mend)
    return pl.col(name).replace_strict(read["sex"], read["female"], default=None, return_dtype=pl.Boolean)


def _sex_mend(unknown: list[str], review: Review) -> str:
    if not review.sheet.name:
        return "write male or female"
    setting = f"{review.key}.sex_codes"
    if len(unknown) == 2:
        codes = f"{{{unknown[0]}: male, {unknown[1]}: female}}"
        return literal(f"say what the codes mean, as in {setting}: {codes} or the other way round")
    code = unknown[0] if len(unknown) == 1 else "CODE"
    return literal(f"say what it means, with {setting}: {{{code}: male}} or {{{code}: female}}")


def _with_reversions(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """A reversion needs a second life, and an annuity's second life needs a reversion."""
    annuity, guarantee = review.is_kind("annuity"), pl.col("guarantee")
    frame = frame.with_columns(stated_reversion=REVERSION)
    share = pl.col("stated_reversion")
    review.refuse(
        "reversion", ~share.is_between(0, 1), "is not a share from 0 to 1; write it like 60% or 0.6"
    )
    review.refuse("guarantee", ~guarantee.is_between(0, MAX_AGE), NOT_YEARS)
    for name, value in [("reversion", share), ("guarantee", guarantee)]:
        review.refuse(name, ~annuity & (value > 0), f"is given, but only an annuity has a {name}")
    review.refuse("guarantee", annuity & (guarantee > pl.col("term")), "is longer than the term, {term}")
    if not has(frame, "reversion", "age_2"):
        return frame.with_columns(REVERSION.fill_null(0), guarantee.fill_null(0))
    words = "the annuity has a second life but no reversion, so it is valued on one life"
    review.warn(
        frame,
        annuity & SECOND & REVERSION.is_null(),
        words,
        "Give `reversion`, as a column or on the product.",
    )
    gap, married = (review.product_key(f"spouse.{key}", pl.Float64) for key in ("age_gap", "married"))
    alone = annuity & ~SECOND & (REVERSION > 0)
    frame = frame.with_columns(assumed_spouse=(alone & gap.is_not_null()).fill_null(False))
    assumed = pl.col("assumed_spouse")
    words = "the annuity has a reversion but no second life, so it is valued on one life, which is too low"
    review.warn(frame, alone & ~assumed, words, "Give age_2 and sex_2, or `spouse` on the product.")
    for name in review.products:
        if spouse := getattr(review.configuration.products.get(name), "spouse", None):
            older = f"{abs(spouse.age_gap):g} years {'younger' if spouse.age_gap < 0 else 'older'}"
            review.assume(
                frame,
                assumed & (pl.col("product") == name),
                f"{name}: a spouse of the other sex, {older}, is assumed with probability "
                f"{spouse.married * 100:g}% for {{policies}} with a reversion and no second life.",
            )
    review.refuse(
        "sex", assumed & ~given("sex", "female"), "the assumed spouse is of the other sex, so give it"
    )
    spouse_age = (pl.col("age") + gap).clip(lower_bound=pl.col("duration"))
    kept = SECOND & (~annuity | (REVERSION > 0))
    return frame.with_columns(
        guarantee.fill_null(0),
        age_2=pl.when(assumed).then(spouse_age).when(kept).then("age_2").cast(pl.Int64),
        female_2=pl.when(assumed).then(~pl.col("female")).otherwise("female_2"),
        birth_year_2=pl.when(assumed).then(pl.col("birth_year") - gap).otherwise("birth_year_2"),
        reversion=pl.when(assumed).then(REVERSION * married).when(kept).then(REVERSION).fill_null(0.0),
    )


def _as_persons(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """Give one person a single sex and year of birth, on whichever policies and as whichever life."""
    lives = [life for life in ("", "_2") if has(frame, f"life_id{life}")]
    if not lives:
        return frame
    age = pl.col("age")
    # Policies with different anniversaries may be a year apart in age.
    own_clock = given("issue_date") | (pl.col("year_fraction") > 0)
    shared = pl.concat(
        frame.select(
            *(pl.col(name + life).alias(name) for name in PERSON),
            "line",
            own_clock=own_clock,
            second=pl.lit(bool(life)),
        ).with_row_index()
        for life in lives
    )
    shared = shared[maybe_repeated(shared["life_id"])]
    if shared.is_empty():
        return frame
    persons = shared.group_by("life_id").agg(
        life_line=pl.col("line").first(),
        life_age=age.first(),
        life_ages=age.max() - age.min() - pl.col("own_clock").any(),
        life_female=pl.col("female").first(ignore_nulls=True),
        life_born=pl.col("birth_date").min(),
        life_year=pl.col("birth_year").min(),
    )
    persons = persons.with_columns(life_year=pl.col("life_born").dt.year().fill_null(pl.col("life_year")))
    shared = shared.select("index", "second", "life_id").join(persons.drop("life_born"), on="life_id")
    elsewhere = "line" if review.sheet.source.endswith("line {line}") else "row"
    for life in lives:
        own = shared.filter(pl.col("second") == bool(life))
        frame = frame.with_columns(
            pl.repeat(None, frame.height, dtype=known.dtype, eager=True)
            .scatter(own["index"], known)
            .alias(known.name + life)
            for known in own.drop("index", "second", "life_id")
        )
        frame = frame.with_columns(
            pl.col(f"female{life}").fill_null(pl.col(f"life_female{life}")),
            pl.coalesce(f"life_year{life}", f"birth_year{life}").alias(f"birth_year{life}"),
        )
        same = f"on {elsewhere} {{life_line{life}}}, which has the same life_id, {{life_id{life}}}"
        differs = (pl.col(f"life_ages{life}") > 0) & (pl.col(f"age{life}") != pl.col(f"life_age{life}"))
        review.refuse(f"age{life}", differs, f"differs from the age of {{life_age{life}}} {same}")
        review.refuse(
            f"sex{life}",
            pl.col(f"female{life}") != pl.col(f"life_female{life}"),
            f"differs from the sex {same}",
        )
        several = given(f"life_line{life}") & ~pl.col("count").is_in([0.0, 1.0])
        review.refuse("count", several, f"must be 1, since life_id {{life_id{life}}} is one person")
    return frame
