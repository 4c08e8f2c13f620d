"""The tables of `price` that go through the policies one by one."""

from collections import defaultdict

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.valuation import Discounting
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Book, Chunk
from actuary_cli.contracts.cash_flows import CashFlows
from actuary_cli.contracts.events import Event, Kind
from actuary_cli.contracts.multistate import loss_deviation, state_table
from actuary_cli.contracts.reserves import reserve_run_off
from actuary_cli.reinsurance.position import Cession
from actuary_cli.reinsurance.settlement import PricedProgramme

CESSION_SCHEMA = {
    "row": pl.Int64,
    "place": pl.Int64,
    **dict.fromkeys(("ceded_share", "ceded_sum", "ceded_premium", "facultative_sum"), pl.Float64),
    "from_age": pl.Int64,
}
RESERVE_COLUMNS = ("reserve", "risk_premium", "savings_premium")


def policy_tables(assessment: Assessment) -> dict[str, pl.DataFrame]:
    portfolio, priced = assessment.portfolio, assessment.priced_programmes[0]
    book = portfolio.book

    def in_chunk(chunk: Chunk) -> tuple[list[tuple[str, pl.DataFrame]], list[Floats]]:
        frames = [("policies", _policies(block, book, portfolio.market)) for block in chunk]
        frames += [("states", _states(block, book)) for block in chunk if block.product.kind == "multistate"]
        for order, cessions in enumerate(priced.programme.cessions(chunk)):
            frames += [("cessions", _cessions(cession, priced, order)) for cession in cessions.values()]
        return frames, [reserve_run_off(block) for block in chunk]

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
        **_cession_tables(found["cessions"], book, priced),
    }
    if found["states"]:
        states = pl.concat(found["states"]).unique(
            ["cell", "year", "state"], keep="first", maintain_order=True
        )
        tables["states"] = states.sort("cell", maintain_order=True)
    return tables


def _policies(block: PolicyBlock, book: Book, market: Discounting) -> pl.DataFrame:
    projection = block.projection
    due = sum(
        (_due_now(block, event, amounts) for event, amounts in block.flows.items()),
        np.zeros(len(block.point)),
    )
    columns = {
        "row": block.rows,
        "single_premium": block.single_premium,
        "net_premium": block.per_policy(projection.net_premium),
        "gross_premium": block.gross_premium,
        "premium_due": due,
        "reserve": block.reserve,
        "sum_at_risk": block.sum_at_risk,
        "best_estimate": market.value(block, block.gross, block.expected.probability),
    }
    if block.product.kind == "multistate":
        columns |= {"cell": book.point[block.rows] + 1, "std_dev": loss_deviation(block)}
    return pl.DataFrame(columns)


def _due_now(block: PolicyBlock, event: Event, amounts: CashFlows) -> Floats | float:
    """A premium that falls today is paid whatever the year brings, so it is read from the life that stays."""
    if event.kind is not Kind.PREMIUM or event.timing.times[0] > 0:
        return 0.0
    return _in_coming_year(block, event, amounts) * event.timing.shares[0]


def _in_coming_year(block: PolicyBlock, event: Event, amounts: CashFlows) -> Floats:
    """What is paid in the coming year for a life that stays in its state."""
    staying = np.array([event.follows((state, state)) for state in range(len(block.expected.states))])
    return np.asarray(amounts.first() * staying[block.expected.start[block.point]])


def _states(block: PolicyBlock, book: Book) -> pl.DataFrame:
    numbers, own = np.unique(book.point[block.rows]) + 1, state_table(block)
    return own.with_columns(cell=numbers[own["cell"].to_numpy()])


def _cessions(cession: Cession, priced: PricedProgramme, order: int) -> pl.DataFrame:
    block = cession.left.block
    premium = np.zeros(len(block.point))
    for (factor, event), amounts in cession.entries.items():
        if event.kind is Kind.PREMIUM:
            premium += priced.constant(factor) * _in_coming_year(block, event, amounts)
    figures = (
        block.rows,
        order,
        cession.share,
        cession.ceded_sum,
        premium,
        cession.facultative_sum,
        cession.from_age,
    )
    columns = (None if figure is None else np.broadcast_to(figure, premium.shape) for figure in figures)
    return pl.DataFrame(dict(zip(CESSION_SCHEMA, columns, strict=True)), schema=CESSION_SCHEMA)


def _cession_tables(
    frames: list[pl.DataFrame], book: Book, priced: PricedProgramme
) -> dict[str, pl.DataFrame]:
    found = pl.concat([pl.DataFrame(schema=CESSION_SCHEMA), *frames]).sort("place", "row")
    names = pl.Series("treaty", [treaty.name for treaty in priced.programme.treaties], pl.String)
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
