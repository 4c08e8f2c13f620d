"""The result tables of the standard formula."""

from dataclasses import asdict, fields

import numpy as np
import polars as pl

from actuary_cli.capital.standard_formula.parameters import LAPSES, InsurerFigures
from actuary_cli.capital.standard_formula.requirement import CreditExposure, RegulatoryFigures


def regulatory_tables(figures: RegulatoryFigures, insurer: InsurerFigures | None) -> dict[str, pl.DataFrame]:
    parties = {"gross": figures.gross, "cedent": figures.cedent}
    modules = [(party, *row) for party, each in parties.items() for row in each.today.items()]
    lapses = [
        (party, shock.replace("lapse", "").strip(), float(each.life.shocks[shock][0]))
        for party, each in parties.items()
        for shock in LAPSES
    ]
    projection = pl.concat(
        pl.DataFrame({"year": np.arange(len(scr)), "party": party, "module": module, "scr": scr})
        for party, each in parties.items()
        for module, scr in each.projection.items()
    )
    tables = {
        "standard_formula": pl.DataFrame(modules, ["party", "module", "scr"], orient="row"),
        "lapse_shocks": pl.DataFrame(lapses, ["party", "shock", "scr"], orient="row"),
        "capital_projection": projection.sort("year", maintain_order=True),
    }
    if insurer:
        schema = {each.name: pl.String if each.type is str else pl.Float64 for each in fields(CreditExposure)}
        tables["counterparties"] = pl.DataFrame([asdict(each) for each in figures.exposures], schema)
    if insurer and insurer.own_funds is not None:
        tables["solvency"] = pl.DataFrame(
            {
                "party": list(parties),
                "own_funds": [insurer.own_funds - figures.gain_in_own_funds, insurer.own_funds],
                "scr": [each.capital for each in parties.values()],
            }
        ).with_columns(solvency_ratio=pl.when(pl.col("scr") > 0).then(pl.col("own_funds") / pl.col("scr")))
    return tables
