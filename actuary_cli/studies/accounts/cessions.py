"""What each treaty takes of a policy in any of its years, by the code that `price` uses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.contracts.anchoring import ANCHORS, anchored
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Book, Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.people import units_of_several
from actuary_cli.contracts.projection import Product
from actuary_cli.contracts.timing import Instalments
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs, book_of
from actuary_cli.inputs.loaders.policies.clock import anniversary, in_force, restated, whole_years
from actuary_cli.inputs.loaders.policies.rows import Policies
from actuary_cli.inputs.loaders.treaties import load_programme
from actuary_cli.reinsurance.position import Cession, unmarked
from actuary_cli.reinsurance.programme import Programme
from actuary_cli.reinsurance.proportional import Proportional
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.accounts.period import BOOKED, EXPIRY, ISSUE, billable_on

KEYS = {"version": pl.Int64(), "order": pl.Int64()}
SUMS = pl.Schema(
    {
        **KEYS,
        "cover": pl.String(),
        **dict.fromkeys(("ceded_sum", "recovery", "benefit", "share"), pl.Float64()),
    }
)
PREMIUMS = pl.Schema({**KEYS, "timing": pl.Int64(), "premium": pl.Float64(), "commission": pl.Float64()})
MAIN_COVER = ""


@dataclass(frozen=True, eq=False)
class Cessions:
    """A version is a policy in one of its years, beside the other policies that its lives then had."""

    programme: Programme
    products: Mapping[str, Product]
    shares_lives: bool
    """Whether any life has several policies."""
    sums: pl.DataFrame
    """By version, treaty and cover: the `ceded_sum` as `price` gives it, for the row's `count`; the
    `recovery` on one life's claim, out of its whole `benefit`; and the `share` of any other payment."""
    premiums: pl.DataFrame
    """By version, treaty and timing: the year's premium and commission, for the row's `count`."""
    timings: list[Instalments]


class Versions:
    """Collects the policy years that an account needs, so that the book is ceded once for all of them.

    A policy year is ceded on its anniversary, with the life's other policies as they stand on that day. So
    each line of an account is the same in whichever period it is drawn up.
    """

    def __init__(self, policies: pl.DataFrame, valuation: date) -> None:
        """`policies` have the columns of `with_cover_dates`, and stand at `valuation`."""
        self._policies = policies.with_columns(unit=pl.Series(units_of_several(policies)))
        self._valuation, self._wanted = valuation, list[pl.DataFrame]()

    def in_years(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Adds `version` to rows that have `policy` and `year`, the number of policy years completed."""
        own = self._policies.select("issue_date", "unit")[rows["policy"]]
        days = anniversary(own["issue_date"], rows["year"])
        sides = own.select("unit", day=days).filter(pl.col("unit") >= 0).unique()
        others = sides.join(self._policies.select("policy", "unit", ISSUE, EXPIRY, BOOKED), on="unit")
        others = others.filter(billable_on(pl.col("day")))
        others = others.with_columns(year=whole_years(others["issue_date"], others["day"], "last"))
        self._ask(others, pl.col("day").cast(pl.Int32) * 2)
        return rows.with_columns(
            version=self._ask(rows.hstack(own.select("unit", day=days)), pl.col("day").cast(pl.Int32) * 2)
        )

    def valued_on(self, day: date) -> pl.DataFrame:
        """The policies that `price` would value on a day, each with its `version`."""
        valued = restated(self._policies, self._valuation, day).filter(in_force(day))
        rows = valued.select("policy", "unit", year="duration")
        return rows.select("policy", version=self._ask(rows, pl.lit(day).cast(pl.Int32) * 2 + 1))

    def _ask(self, rows: pl.DataFrame, occasion: pl.Expr) -> pl.Series:
        """For a policy alone on its lives, the occasion does not matter."""
        occasion = pl.when(pl.col("unit") >= 0).then(occasion.cast(pl.Int64) + 2**19).otherwise(0)
        key = (occasion * 2**9 + pl.col("year").cast(pl.Int64)) * 2**32 + pl.col("policy").cast(pl.Int64)
        self._wanted.append(rows.select(key=key))
        return self._wanted[-1].to_series()

    def ceded(
        self,
        policies: Policies,
        configuration: Configuration,
        files: Files,
        needs: Needs,
        workers: Workers,
        claimed: pl.Series,
    ) -> Cessions:
        """The `claimed` versions keep their rows in `sums`, even where nothing is ceded."""
        keys = pl.concat(self._wanted).to_series().unique().sort()
        if keys.is_empty():
            files.notes.warn("No policy is in force at any time in this period. Check --from and --to.")
            # The treaties are loaded against a book, so there must be one.
            keys = self.in_years(self._policies.head(1).select("policy", year=0))["version"]

        def book(frame: pl.DataFrame) -> Book:
            return book_of(replace(policies, frame=frame), configuration, files, needs, valued=False)

        occasion, year, policy = keys // 2**41, keys // 2**32 % 2**9, keys % 2**32
        frame = _in_year(self._policies[policy], year)
        if _depends_on_the_year(self._policies, configuration):
            current = _current_year(self._policies)
            other_year = (year != current.gather(policy)).arg_true()
            if len(moved := policy.gather(other_year).unique().sort()):
                known = anchored(book(_in_year(self._policies[moved], current.gather(moved))), workers)
                known = known.select(ANCHORS)[moved.search_sorted(policy.gather(other_year))]
                empty = pl.repeat(None, frame.height, dtype=pl.Float64, eager=True)
                frame = frame.with_columns(
                    empty.clone().scatter(other_year, each).alias(each.name) for each in known
                )
        alone, mark = pl.col("unit") < 0, pl.lit(occasion).cast(pl.String) + ":"
        frame = frame.with_columns(
            pl.when(~alone).then(mark + pl.col(name)).alias(name) for name in ("life_id", "life_id_2")
        )
        versions = book(frame)
        programme = load_programme(configuration, versions, files)
        return _ceded(programme, versions, keys, claimed, workers)


def _depends_on_the_year(frame: pl.DataFrame, configuration: Configuration) -> bool:
    """Whether the file has amounts that hold for the current policy year alone, and that a treaty uses."""
    on_premiums = any(
        getattr(each, "cover", None) == "original-terms"
        or getattr(getattr(each, "retention", None), "by", None)
        for each in configuration.treaties
    )
    renewed = frame.select(
        (pl.col("expiry_age").is_not_null() & pl.col("premium").is_not_null()).any()
    ).item()
    return bool(frame["current_sum"].count() or (renewed and on_premiums))


def _current_year(frame: pl.DataFrame) -> pl.Series:
    """The policy year that the file's amounts belong to: for a policy that has ended, its last."""
    ended = frame.select(
        pl.max_horizontal(ISSUE, pl.min_horizontal("exit_date", EXPIRY - pl.duration(days=1), date.max))
    ).to_series()
    last = whole_years(frame["issue_date"], ended.clip(upper_bound=date(2400, 1, 1)), "last")
    return pl.Series(np.minimum(frame["duration"].to_numpy(), last.to_numpy()))


def _in_year(frame: pl.DataFrame, year: pl.Series) -> pl.DataFrame:
    completed = pl.lit(year).cast(pl.Int32)
    return frame.with_columns(
        pl.col("age", "age_2") + completed - pl.col("duration"), duration=completed, year_fraction=0.0
    )


def _ceded(
    programme: Programme, book: Book, keys: pl.Series, claimed: pl.Series, workers: Workers
) -> Cessions:
    # A treaty's term runs from the valuation, and these policies stand at other dates.
    endless = Programme(tuple(replace(treaty, years=None) for treaty in programme.treaties))

    def in_chunk(chunk: Chunk) -> list[tuple[int, Cession]]:
        return [
            (order, cession)
            for order, cessions in enumerate(endless.cessions(chunk))
            for cession in cessions.values()
            if isinstance(programme.treaties[order], Proportional)
        ]

    sums, premiums, timings = [SUMS.to_frame()], [PREMIUMS.to_frame()], dict[Instalments, int]()
    for cessions in book.map(in_chunk, workers, "Ceding", again=False):
        for order, cession in cessions:
            block = cession.left.block
            flows = {event: due for (factor, event), due in unmarked(cession.entries).items() if not factor}
            common = {"version": keys.gather(block.rows), "order": order}
            for cover in block.sums:
                recovery = _claimed(block, flows, cover)
                figures = {
                    "cover": cover or MAIN_COVER,
                    "ceded_sum": (recovery if cover else cession.ceded_sum) * block.count,
                    "recovery": recovery,
                    "benefit": _claimed(block, block.flows, cover),
                    "share": (cover is None) * cession.reserve_share + np.zeros(len(recovery)),
                }
                sums.append(
                    pl.DataFrame({**common, **figures}).filter(
                        (pl.col("recovery") > 0)
                        | (pl.col("ceded_sum") > 0)
                        | pl.col("version").is_in(claimed.implode())
                    )
                )
            for timing, (premium, commission) in _premiums(block, flows).items():
                number = timings.setdefault(timing, len(timings))
                rows = pl.DataFrame(
                    {**common, "timing": number, "premium": premium, "commission": commission}
                )
                premiums.append(rows.filter(premium != 0))
    stacked = partial(pl.concat, how="vertical_relaxed")
    shares_lives = bool((book.policies["unit"] >= 0).any())
    return Cessions(programme, book.products, shares_lives, stacked(sums), stacked(premiums), list(timings))


def _claimed(block: PolicyBlock, flows: Flows, cover: str | None) -> Floats:
    """What a claim on the main cover, or on a rider, is paid in the current policy year."""
    start, found = block.projection.pricing.start[block.point], np.zeros(len(block.point))
    for event, amounts in flows.items():
        if event.rider == cover and (event.kind is Kind.DEATH or (cover and event.kind is Kind.LUMP_SUM)):
            np.maximum(found, amounts.in_year() * (start == event.condition.origin), out=found)
    return found


def _premiums(block: PolicyBlock, flows: Flows) -> dict[Instalments, Floats]:
    """The year's premium and commission on each set of dates, for a policy that stays as it is."""
    start, found = block.projection.pricing.start[block.point], dict[Instalments, Floats]()
    for event, amounts in flows.items():
        origin = event.condition.origin
        if event.kind in (Kind.PREMIUM, Kind.COMMISSION) and event.condition.follows((origin, origin)):
            if not isinstance(event.timing, Instalments):
                raise InputError(
                    f"the premiums of {block.product.name} are continuous, so none falls due on a day; "
                    "give it a frequency",
                    key=f"products.{block.product.name}",
                )
            both = found.setdefault(event.timing, np.zeros((2, len(start))))
            both[int(event.kind is Kind.COMMISSION)] += amounts.in_year() * (start == origin) * block.count
    return found
