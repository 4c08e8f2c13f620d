"""The tables of `price` that go through the policies one by one."""

from collections import defaultdict

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, sorted_by
from actuary_cli.capital.assessment import Assessment
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Book, Chunk
from actuary_cli.contracts.cash_flows import added
from actuary_cli.contracts.current_year import premium_due, premiums_of_year, single_premium, unearned_premium
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.present_values import present_value
from actuary_cli.contracts.reserves import reserve_run_off
from actuary_cli.reinsurance.position import Cession
from actuary_cli.reinsurance.settlement import PricedProgramme

CESSION_SCHEMA = {
    "row": pl.Int64,
    "order": pl.Int64,
    **dict.fromkeys(("ceded_share", "ceded_sum", "ceded_premium", "facultative_sum"), pl.Float64),
    "from_age": pl.Int64,
    "sum_insured": pl.Float64,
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
        return frames, [reserve_run_off(Expectation(block, block.projection.pricing)) for block in chunk]

    found: dict[str, list[pl.DataFrame]] = defaultdict(list)
    reserves = np.zeros((len(RESERVE_COLUMNS), book.years + 1))
    for frames, run_offs in book.map(in_chunk, portfolio.workers, "Valuing", again=False):
        for name, frame in frames:
            found[name].append(frame)
        for run_off in run_offs:
            reserves[:, : run_off.shape[1]] += run_off

    figures = _in_order(pl.concat(found.pop("policies"), how="diagonal"), "row").drop("row")
    policies = book.policies.select("id", "product", _count(book)).hstack(figures)
    totals = [
        (pl.col(name) * pl.col("count")).alias(f"total_{name}") for name in ("reserve", "best_estimate")
    ]
    tables = {
        "policies": policies.with_columns(totals),
        "reserves": pl.DataFrame(
            {"year": np.arange(book.years + 1), **dict(zip(RESERVE_COLUMNS, reserves, strict=True))}
        ),
        **_cession_tables(found.pop("cessions", []), book, priced),
    }
    if found["states"]:
        states = pl.concat(found["states"]).unique(
            ["cell", "year", "state"], keep="first", maintain_order=True
        )
        tables["states"] = states.sort("cell", maintain_order=True)
    return tables


def policy_figures(expectation: Expectation, market: Discounting) -> dict[str, Floats]:
    """Per life. The expectation is that of the best estimate."""
    block = expectation.block
    return {
        "single_premium": single_premium(block),
        "net_premium": block.per_policy(
            {name: each.net_premium for name, each in block.projection.covers.items()}
        ),
        "gross_premium": block.gross_premium,
        "premium_due": premium_due(block),
        "unearned_premium": unearned_premium(block),
        "reserve": block.reserve,
        "sum_at_risk": block.sum_at_risk,
        "best_estimate": present_value(expectation, block.gross, market),
    }


def _policies(block: PolicyBlock, book: Book, market: Discounting) -> pl.DataFrame:
    columns = {"row": block.rows, **policy_figures(Expectation(block, block.best_estimate), market)}
    if block.product.kind == "multistate":
        from actuary_cli.contracts.multistate import loss_deviation

        columns |= {"cell": book.point[block.rows] + 1, "std_dev": loss_deviation(block)}
    return pl.DataFrame(columns)


def _states(block: PolicyBlock, book: Book) -> pl.DataFrame:
    from actuary_cli.contracts.multistate import state_table

    numbers, own = np.unique(book.point[block.rows]) + 1, state_table(block)
    return own.with_columns(cell=numbers[own["cell"].to_numpy()])


def cession_figures(cession: Cession, priced: PricedProgramme) -> dict[str, Floats]:
    """Per life, for the current policy year."""
    block = cession.left.block
    premiums = added(
        (event, amounts.scaled(priced.constant(factor)))
        for (factor, event), amounts in cession.entries.items()
        if event.kind is Kind.PREMIUM
    )
    figures = {
        "ceded_share": cession.share,
        "ceded_sum": cession.ceded_sum,
        "ceded_premium": premiums_of_year(block, premiums),
        "facultative_sum": cession.facultative_sum,
    }
    return {name: np.broadcast_to(figure, block.point.shape) for name, figure in figures.items()}


def _cessions(cession: Cession, priced: PricedProgramme, order: int) -> pl.DataFrame:
    block = cession.left.block
    columns = {
        "row": block.rows,
        "order": np.full(len(block.rows), order),
        **cession_figures(cession, priced),
    }
    found = pl.DataFrame(
        {**columns, "from_age": cession.from_age, "sum_insured": block.sum_insured}, CESSION_SCHEMA
    )
    return found if cession.in_scope is None else found.filter(cession.in_scope)


def _cession_tables(
    frames: list[pl.DataFrame], book: Book, priced: PricedProgramme
) -> dict[str, pl.DataFrame]:
    found = _in_order(pl.concat([pl.DataFrame(schema=CESSION_SCHEMA), *frames]), "order", "row")
    names = pl.Series("treaty", [treaty.name for treaty in priced.programme.treaties], pl.String)
    policies = book.policies.select("id", "life_id", "product", _count(book))
    cessions = found.drop("row", "order", "sum_insured").insert_column(0, names.gather(found["order"]))
    tables = {"cessions": cessions.insert_column(0, policies["id"].gather(found["row"]))}
    beyond = found.filter(pl.col("facultative_sum") > 0)
    if beyond.height:
        listed = policies[beyond["row"]].with_columns(
            beyond["sum_insured"], names.gather(beyond["order"]), beyond["facultative_sum"]
        )
        tables["facultative"] = listed
    return tables


def _in_order(frame: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Several times faster than Polars' own sort, on a frame in many pieces."""
    if frame.is_empty():
        return frame
    order = pl.Series(sorted_by(*(frame[key].to_numpy() for key in keys)), dtype=pl.UInt32)
    return pl.DataFrame([column.rechunk().gather(order) for column in frame])


def _count(book: Book) -> pl.Expr:
    return pl.col("count").cast(pl.Float64 if (book.count % 1).any() else pl.Int64)
