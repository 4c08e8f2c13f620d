"""Three libraries from PyPI on the same work, on 100,000 lives. They get an environment of their own."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np

from actuary_cli.contracts.book import Book
from actuary_cli.stochastic.blocks import Workers

from .books import ASSURANCE, assessed, assurances, saved
from .engines import LIVES, exact_quantile, gross_year, simulated_quantile
from .harness import Measurement, actuary, process, timed

ENVIRONMENT = Path(__file__).parents[2] / ".venv-peers"
PEERS = ("pyliferisk", "aggregate", "gemact")


def valued(book: Book) -> float:
    """From the rows of policies to each one's net premium and reserve, finding the cells afresh."""
    fresh, figures = Book(book.policies, book.products, book.source), np.zeros((2, book.policies.height))
    for chunk in fresh.map(list, Workers(1), ""):
        for part in chunk:
            figures[:, part.rows] = part.per_policy(part.projection.net_premium), part.reserve
    return float(figures.sum())


def run(scratch: Path) -> list[Measurement]:
    python = ENVIRONMENT / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS], check=True, stdout=sys.stderr)
    config = saved(scratch, "lives", assurances(LIVES), ASSURANCE)
    book, year = assessed(config).portfolio.book, gross_year(config)
    mortality = book.products["term"].basis.mortality
    assert mortality
    np.savez(
        scratch / "book.npz",
        **{
            name: book.policies[name].to_numpy()
            for name in ("rating", "age", "duration", "term", "sum_insured")
        },
        female=book.policies["female"].to_numpy().astype(int),
        endowment=(book.policies["product"] == "endowment").to_numpy(),
        table=mortality.table.rates,
        rates=year.exposure.steps.chance,
        weights=year.exposure.stakes.weights[:, 0],
    )
    works = (
        ("Net premiums and reserves", lambda: valued(book), 1e-9, 1 / 2),
        ("The 99.5% quantile of a year's claims", lambda: exact_quantile(year), 0.01, 1 / 3),
        ("The same by 200,000 paths", lambda: simulated_quantile(year), 0.03, 1 / 20),
    )
    found = []
    for peer, (name, work, tolerance, target) in zip(PEERS, works, strict=True):
        usage = process(python, Path(__file__).with_name("peer_work.py"), peer, scratch)
        theirs = json.loads((scratch / "answer.json").read_text())
        if not math.isclose(work(), theirs["answer"], rel_tol=tolerance):
            raise RuntimeError(
                f"{peer} gives {theirs['answer']} and we give {work()}, so the work is not the same"
            )
        found.append(Measurement(f"{name}, against `{peer}`", timed(work, 5).cpu, theirs["seconds"], target))
    ours = actuary("simulate-scr", config, "--method", "simulation", "--out", scratch / "out")
    name = "Peak memory of the whole simulated command, against `gemact`"
    return [*found, Measurement(name, ours.megabytes, usage.megabytes, 1 / 10, "MB")]
