"""Small multi-state books, and a simulation of single spells to check them against."""

from pathlib import Path

import numpy as np
import polars as pl

from actuary_cli.contracts.multistate import state_table
from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import load_book
from actuary_cli.notes import Notes
from actuary_cli.stochastic.blocks import Workers

DATA = Path(__file__).parents[2] / "data" / "multistate"
INTEREST = 0.05
FORCE = np.log1p(INTEREST)

DEATH = {"law": "makeham", "a": 0.0005, "b": 7.5858e-5, "c": 1.0914400815606058}
SICKNESS = {
    "states": ["healthy", "sick", "dead"],
    "intensities": {
        "healthy->sick": {"law": "makeham", "a": 0.0004, "b": 3.4674e-6, "c": 1.1481535002752399},
        "sick->healthy": {"law": "makeham", "a": 0.00004, "b": 3.4674e-7, "c": 1.1481535002752399},
        "healthy->dead": DEATH,
        "sick->dead": DEATH,
    },
}


def three_states(inception, recovery, death, sick_death, given_as="intensities"):
    rates = {
        "healthy->sick": inception,
        "sick->healthy": recovery,
        "healthy->dead": death,
        "sick->dead": sick_death,
    }
    return {
        "states": ["healthy", "sick", "dead"],
        given_as: {transition: rate for transition, rate in rates.items() if rate},
    }


def configuration(model, product, *policies, **sections):
    """One product called `cover`, on a bundled model's name or on a model's settings."""
    own = not isinstance(model, str)
    return {
        "models": {"own": model} if own else {},
        "products": {"cover": {"kind": "multistate", "model": "own" if own else model, **product}},
        "policies": [
            {"product": "cover", "age": 40, "term": 10, "sum_insured": 1, **policy}
            for policy in policies or [{}]
        ],
        **sections,
        "basis": {"interest": INTEREST, **sections.get("basis", {})},
    }


def parts(settings, notes=None):
    notes = notes or Notes()
    book = load_book(load_document(settings, notes=notes).configuration, Files(notes))
    return next(book.map(lambda chunk: chunk, Workers(1), "valuing"))


def part(*arguments, **sections):
    return parts(configuration(*arguments, **sections))[0]


def by_policy(valued, by_cell):
    """A figure by cell, in the order in which the policies were listed."""
    return by_cell[..., valued.point[np.argsort(valued.rows)]]


def single_premium(*arguments, **sections):
    return part(*arguments, **sections).projection.main.single_premium[0]


def by_state(valued, column):
    """One cell's figure by year, with a column for each state."""
    return (
        state_table(valued)
        .filter(pl.col("cell") == 0)
        .pivot("state", index="year", values=column)
        .drop("year")
    )


def simulated_spells(inception, recovery_time, death, years, lives, sick_for=None, seed=1):
    """Every spell of some lives as (life, onset, end).

    Inception is found by thinning, so `inception(time)` must stay below 1. Death has a constant force.
    """
    generator = np.random.default_rng(seed)
    died = generator.exponential(1 / death, lives)
    spells, life, now = [], np.arange(lives), np.zeros(lives)
    if sick_for is not None:
        now = recovery_time(np.full(lives, -sick_for), np.full(lives, sick_for), generator)
        spells.append((life, np.full(lives, -sick_for), np.minimum(now, died)))
    while len(life):
        now = now + generator.exponential(1, len(life))
        going = now < np.minimum(died[life], years)
        life, now = life[going], now[going]
        falls = generator.random(len(life)) < inception(now)
        onset = now[falls]
        now[falls] = recovery_time(onset, np.zeros(len(onset)), generator)
        spells.append((life[falls], onset, np.minimum(now[falls], died[life[falls]])))
    return [np.concatenate(column) for column in zip(*spells, strict=True)]


def certain(start, end):
    """A continuous annuity of 1 from `start` to `end`, or nothing if they are the wrong way round."""
    return np.maximum(np.exp(-FORCE * start) - np.exp(-FORCE * end), 0) / FORCE
