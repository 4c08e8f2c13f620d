"""`pool` against stepping every member through every year of every path."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml

from actuary_cli.applications.pool.members import MemberBlock, members_of
from actuary_cli.arrays import Floats
from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import load_book
from actuary_cli.notes import Notes
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.pool import pool

from .harness import Measurement, actuary, process, timed

MEMBERS, PATHS, INTEREST, LOADING, MARGIN = 300, 40_000, 0.03, 0.02, 0.04
# The baseline's arrays stay in the cache at this size, which is where it runs fastest.
BASELINE_BLOCK = 100
DIFFERENT_MEMBERS, RELEASE = 3000, "483dd67"
MEMBER = {"product": "cover", "age": 30, "term": 35, "premium_term": 10, "sum_insured": 1}


def collective(policies: list[dict[str, Any]], paths: int = PATHS) -> dict[str, Any]:
    return {
        "basis": {"interest": INTEREST},
        "products": {
            "cover": {"kind": "multistate", "model": "split-disability", "lump_sums": {"i5->i6": 10}}
        },
        "policies": policies,
        "pool": {"safety_loading": LOADING, "solvency_margin": MARGIN, "simulations": paths},
    }


def step_every_member(members: MemberBlock) -> Floats:
    """The value of each path's recoveries, with one random number for each member and year."""
    transitions, generator = members.transitions, np.random.default_rng(1)
    states = len(transitions.stay)
    # Each state's exits fill a row, so that a draw is compared with two edges and not with all eight.
    slot = np.arange(len(transitions.origin)) - transitions.first[transitions.origin]
    possible = np.zeros((members.years, states, slot.max() + 1))
    possible[:, transitions.origin, slot] = transitions.probability[:, :, 0].T
    edges = possible.cumsum(axis=2)[:, :, :-1].transpose(0, 2, 1).copy()
    income = (1 + LOADING) * members.income(INTEREST) - members.benefits(INTEREST)
    value = np.zeros(PATHS)
    for first in range(0, PATHS, BASELINE_BLOCK):
        state, fund = np.zeros((BASELINE_BLOCK, MEMBERS), np.intp), np.zeros(BASELINE_BLOCK)
        for year in range(members.years):
            uniform, transition = generator.random(state.shape), transitions.first[state]
            for edge in edges[year]:
                transition += uniform >= edge[state]
            state = transitions.target[transition]
            fund = fund * (1 + INTEREST) + income[:, year, 0][transition].sum(axis=1)
            recovery = np.maximum(
                (1 + MARGIN) * members.reserves[:, year + 1, 0][state].sum(axis=1) - fund, 0
            )
            fund += recovery
            value[first : first + BASELINE_BLOCK] += recovery / (1 + INTEREST) ** (year + 1)
    return value


def peak_memory(scratch: Path, members: int, paths: int) -> float:
    """With every member's sum different, so that none can be counted with another."""
    path = scratch / "pool.yaml"
    policies = [{**MEMBER, "sum_insured": 1000 + number} for number in range(members)]
    path.write_text(yaml.safe_dump(collective(policies, paths)))
    return actuary("pool", path, "--jobs", 1, "--out", scratch / "pool").megabytes


def against_the_release(scratch: Path) -> Measurement:
    """The whole command on members with their own ages and sums, at the default number of paths."""
    random = np.random.default_rng(1)
    age, sums = random.integers(30, 56, DIFFERENT_MEMBERS), random.lognormal(10, 0.6, DIFFERENT_MEMBERS)
    members = pl.DataFrame({**MEMBER, "age": age, "term": 65 - age, "sum_insured": sums.round(2)})
    members.write_csv(scratch / "members.csv")
    path, source = scratch / "members.yaml", scratch / "release"
    path.write_text(yaml.safe_dump({**collective([], 200_000), "policies": "members.csv"}))
    source.mkdir()
    archive = subprocess.check_output(
        ["git", "archive", RELEASE, "actuary_cli"], cwd=Path(__file__).parents[2]
    )
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    released = f"import sys; sys.path.insert(0, {str(source)!r}); import actuary_cli.cli as cli; cli.main()"
    command = ("pool", path, "--jobs", 1, "--out")
    ours = actuary(*command, scratch / "ours")
    baseline = process(sys.executable, "-c", released, *command, scratch / "theirs", "--quiet")
    new, old = (pl.read_csv(scratch / name / "costs.csv").row(0, named=True) for name in ("ours", "theirs"))
    gap, error = new["pv_recoveries"] - old["pv_recoveries"], np.hypot(new["std_error"], old["std_error"])
    assert abs(gap) < 4 * error, "the two disagree"
    name = f"pool: {DIFFERENT_MEMBERS:,} different members, against the first release"
    return Measurement(name, ours.cpu, baseline.cpu, 1 / 5)


def run(scratch: Path) -> list[Measurement]:
    config, notes = collective([{**MEMBER, "count": MEMBERS}]), Notes()
    (members,) = members_of(
        load_book(load_document(config, notes=notes).configuration, Files(notes)), Workers(1)
    )
    found = pool(config, jobs=1).costs.row(0, named=True)
    stepped: list[Floats] = []
    baseline = timed(lambda: stepped.append(step_every_member(members)), repeats=1).cpu
    assert abs(found["pv_recoveries"] - stepped[0].mean()) < 6 * found["std_error"], "the two disagree"

    sweep = {"pool.safety_loading": {"from": 0, "to": 0.15, "step": 0.005}}
    one = timed(lambda: pool(config, jobs=1)).cpu
    all_loadings = timed(lambda: pool(config, overrides=sweep, jobs=1)).cpu
    small, large = peak_memory(scratch, 100, 30_000), peak_memory(scratch, 400, 120_000)
    return [
        Measurement("pool: 300 like members, against stepping each one", one, baseline, 1 / 5),
        against_the_release(scratch),
        Measurement("pool: 31 loadings, against one", all_loadings, one, 3),
        Measurement("pool: memory with 16 times the members × paths", large, small, 1.25, "MB"),
    ]
