"""The tables of `price` that go through the policies one by one."""

from collections import defaultdict

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.valuation import Discounting
from actuary_cli.contracts.block import Part
from actuary_cli.contracts.book import Book, Chunk
from actuary_cli.contracts.cash_flows import Amounts
from actuary_cli.contracts.events import Event, Kind
from actuary_cli.contracts.multistate import loss_deviation, state_table
from actuary_cli.contracts.reserves import reserve_run_off
from actuary_cli.reinsurance.position import Cession
from actuary_cli.reinsurance.settlement import Quote

CESSION_SCHEMA = {
    "row": pl.Int64,
    "place": pl.Int64,
    **dict.fromkeys(("ceded_share", "ceded_sum", "ceded_premium", "facultative_sum"), pl.Float64),
    "from_age": pl.Int64,
}
RESERVE_COLUMNS = ("reserve", "risk_premium", "savings_premium")


def policy_tables(assessment: Assessment) -> dict[str, pl.DataFrame]:
    portfolio, quote = assessment.portfolio, assessment.quotes[0]
    book = portfolio.book

    def in_chunk(chunk: Chunk) -> tuple[list[tuple[str, pl.DataFrame]], list[Floats]]:
        frames = [("policies", _policies(part, book, portfolio.market)) for part in chunk]
        frames += [("states", _states(part, book)) for part in chunk if part.product.kind == "multistate"]
        for place, cessions in enumerate(quote.programme.cessions(chunk)):
            frames += [("cessions", _cessions(cession, quote, place)) for cession in cessions.values()]
        return frames, [reserve_run_off(part) for part in chunk]

    found: dict[str, list[pl.DataFrame]] = defaultdict(list)
    reserves = np.zeros((len(RESERVE_COLUMNS), book.years + 1))
    for frames, run_offs in portfolio.map(in_chunk, "Valuing"):
        for name, frame in frames:
            found[name].append(frame)
        for run_off in run_offs:
            reserves[:, : run_off.shape[1]] += run_off

    figures = pl.concat(found.pop("policies"), how="diagonal").sort("row").drop("row")
    policies = book.policies.select("id", "product", "count").hstack(figures)
    totals = [
        (pl.col(name) * pl.col("count")).alias(f"total_{name}") for name in ("reserve", "best_estimate")
    ]
    tables = {
        "policies": policies.with_columns(totals),
        "reserves": pl.DataFrame(
            {"year": np.arange(book.years + 1), **dict(zip(RESERVE_COLUMNS, reserves, strict=True))}
        ),
        **_cession_tables(found["cessions"], book, quote),
    }
    if found["states"]:
        states = pl.concat(found["states"]).unique(
            ["cell", "year", "state"], keep="first", maintain_order=True
        )
        tables["states"] = states.sort("cell", maintain_order=True)
    return tables


def _policies(part: Part, book: Book, market: Discounting) -> pl.DataFrame:
    projection = part.projection
    due = sum(
        (_due_now(part, event, amounts) for event, amounts in part.flows.items()), np.zeros(len(part.cell))
    )
    columns = {
        "row": part.rows,
        "single_premium": part.single_premium,
        "net_premium": part.per_policy(projection.net_premium),
        "gross_premium": part.gross_premium,
        "premium_due": due,
        "reserve": part.reserve,
        "sum_at_risk": part.sum_at_risk,
        "best_estimate": market.value(part, part.gross, part.expected.chance),
    }
    if part.product.kind == "multistate":
        columns |= {"cell": book.cell[part.rows] + 1, "std_dev": loss_deviation(part)}
    return pl.DataFrame(columns)


def _due_now(part: Part, event: Event, amounts: Amounts) -> Floats | float:
    """A premium that falls today is paid whatever the year brings, so it is read from the life that stays."""
    if event.kind is not Kind.PREMIUM or event.timing.times[0] > 0:
        return 0.0
    return _in_coming_year(part, event, amounts) * event.timing.shares[0]


def _in_coming_year(part: Part, event: Event, amounts: Amounts) -> Floats:
    """What is paid in the coming year for a life that stays in its state."""
    staying = np.array([event.follows((state, state)) for state in range(len(part.expected.states))])
    return np.asarray(amounts.first() * staying[part.expected.start[part.cell]])


def _states(part: Part, book: Book) -> pl.DataFrame:
    numbers, own = np.unique(book.cell[part.rows]) + 1, state_table(part)
    return own.with_columns(cell=numbers[own["cell"].to_numpy()])


def _cessions(cession: Cession, quote: Quote, place: int) -> pl.DataFrame:
    part = cession.left.part
    premium = np.zeros(len(part.cell))
    for (factor, event), amounts in cession.entries.items():
        if event.kind is Kind.PREMIUM:
            premium += quote.constant(factor) * _in_coming_year(part, event, amounts)
    figures = (
        part.rows,
        place,
        cession.share,
        cession.ceded_sum,
        premium,
        cession.facultative_sum,
        cession.from_age,
    )
    columns = (None if figure is None else np.broadcast_to(figure, premium.shape) for figure in figures)
    return pl.DataFrame(dict(zip(CESSION_SCHEMA, columns, strict=True)), schema=CESSION_SCHEMA)


def _cession_tables(frames: list[pl.DataFrame], book: Book, quote: Quote) -> dict[str, pl.DataFrame]:
    found = pl.concat([pl.DataFrame(schema=CESSION_SCHEMA), *frames]).sort("place", "row")
    names = pl.Series("treaty", [treaty.name for treaty in quote.programme.treaties], pl.String)
    policies = book.policies.select("id", "life_id", "product", "count", "sum_insured")
    cessions = found.drop("row", "place").insert_column(0, names.gather(found["place"]))
    tables = {"cessions": cessions.insert_column(0, policies["id"].gather(found["row"]))}
    beyond = found.filter(pl.col("facultative_sum") > 0)
    if beyond.height:
        listed = policies[beyond["row"]].with_columns(
            names.gather(beyond["place"]), beyond["facultative_sum"]
        )
        tables["facultative"] = listed
    return tables
