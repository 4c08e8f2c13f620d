"""Three libraries from PyPI on the same work, on 100,000 lives. They get an environment of their own."""

import json
import math
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from actuary_cli.contracts.book import Book
from actuary_cli.stochastic.blocks import Workers

from .books import ASSURANCE, assessed, assurances, saved
from .engines import LIVES, exact_quantile, gross_year, simulated_quantile
from .harness import Measurement, process, timed

ENVIRONMENT = Path(__file__).parents[2] / ".venv-peers"
PEERS = ("pyliferisk", "aggregate", "gemact")
REPEATS = 5
SIMULATE = """
import pickle, sys
from scripts.benchmarks.engines import simulated_quantile
simulated_quantile(pickle.load(open(sys.argv[1], "rb")))
"""


def fresh(book: Book) -> Book:
    """Checked and sorted into model points, with nothing valued yet."""
    return Book(book.policies, book.products, book.source)


def valued(book: Book) -> float:
    figures = np.zeros((2, book.policies.height))
    for chunk in book.map(list, Workers(1), ""):
        for block in chunk:
            figures[:, block.rows] = (
                block.per_policy({None: block.projection.main.net_premium}),
                block.reserve,
            )
    return float(figures.sum())


def environment_with(*packages: str) -> Path:
    """The interpreter of the peers' environment, once it has these packages."""
    python = ENVIRONMENT / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run([python, "-m", "pip", "install", "-qq", *packages], check=True, stdout=sys.stderr)
    return python


def run(scratch: Path) -> list[Measurement]:
    python = environment_with(*PEERS)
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
        table=mortality.values[0].table.rates,
        rates=year.sums.joined().probability(),
        weights=year.sums.joined().amounts[0],
    )
    unvalued = iter([fresh(book) for _ in range(REPEATS + 1)])
    works = (
        ("Net premiums and reserves of a loaded book", lambda: valued(next(unvalued)), 1e-9, 1 / 2),
        ("The 99.5% quantile of a year's claims", lambda: exact_quantile(year), 0.01, 1 / 3),
        ("The same by 200,000 paths", lambda: simulated_quantile(year, every_death=False), 0.03, 1 / 20),
    )
    found = []
    for peer, (name, work, tolerance, target) in zip(PEERS, works, strict=True):
        usage = process(python, Path(__file__).with_name("peer_work.py"), peer, scratch)
        theirs = json.loads((scratch / "answer.json").read_text())
        if not math.isclose(work(), theirs["answer"], rel_tol=tolerance):
            raise RuntimeError(
                f"{peer} gives {theirs['answer']} and we give {work()}, so the work is not the same"
            )
        found.append(
            Measurement(f"{name}, against `{peer}`", timed(work, REPEATS).cpu, theirs["seconds"], target)
        )
    name = "The first again, with checking the policies and sorting them into model points"
    found.insert(1, replace(found[0], name=name, ours=timed(lambda: valued(fresh(book)), REPEATS).cpu))
    name = "The last again, drawing every death"
    found.append(replace(found[-1], name=name, ours=timed(lambda: simulated_quantile(year), REPEATS).cpu))
    # Like the peer's, this process is handed the lives and only simulates.
    (scratch / "year.pickle").write_bytes(pickle.dumps(year))
    ours = process(sys.executable, "-c", SIMULATE, scratch / "year.pickle")
    name = "Peak memory of that simulation's process, against `gemact`"
    return [*found, Measurement(name, ours.megabytes, usage.megabytes, 1 / 10, "MB")]
