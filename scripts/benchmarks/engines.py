"""The two capital engines, on 100,000 different lives."""

from functools import partial
from pathlib import Path

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.estimates import Estimate, Settings
from actuary_cli.capital.one_year.exact import ExactLoss
from actuary_cli.capital.one_year.measure import BLOCK_PATHS
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.one_year.simulation import OneYearSimulation, losses_on
from actuary_cli.reinsurance.party import Party
from actuary_cli.stochastic.blocks import Workers, blocks
from actuary_cli.stochastic.distribution import Sample

from .books import ANNUITY, ASSURANCE, SURPLUS, annuities, assessed, assurances, saved
from .harness import Measurement, actuary, timed

LIVES, PATHS = 100_000, 200_000
PLAIN_PATHS = 2000


def gross_year(config: Path) -> OneYearModel:
    return OneYearModel.of(assessed(config).expected, [Party(True)])[0]


def exact_quantile(year: OneYearModel) -> float:
    return Estimate.of(
        ExactLoss.of(year, 0).solve(0.995, with_tail=False)[0], Settings(), "exact"
    ).tail.value_at_risk


def simulated_quantile(
    year: OneYearModel, paths: int = PATHS, jobs: int = 1, every_death: bool = True
) -> float:
    losses = Workers(jobs).simulate(
        losses_on, OneYearSimulation.of(year, approximate=not every_death), blocks(1, paths, BLOCK_PATHS), ""
    )
    return Sample(np.concatenate([found[0] for found in losses])).tail(0.995).value_at_risk


def small_lives(scratch: Path, model: OneYearModel) -> list[Measurement]:
    """Drawing the small lives together: its cost on a tenfold book, and its distance from the exact value."""

    def drawn(simulation: OneYearSimulation) -> Sample:
        paths = blocks(1, PATHS, BLOCK_PATHS)
        return Sample(np.concatenate([losses_on(simulation, block)[0] for block in paths]))

    larger = gross_year(saved(scratch, "more-lives", assurances(10 * LIVES), ASSURANCE))
    simulations = [OneYearSimulation.of(each) for each in (larger, model)]
    large, small = (timed(partial(drawn, each)).cpu for each in simulations)
    tail = drawn(simulations[0]).tail(0.995)
    distance, interval = abs(tail.value_at_risk - exact_quantile(larger)), (tail.high - tail.low) / 2
    return [
        Measurement(
            "Paths with small lives drawn together: 1,000,000 lives against 100,000", large, small, 1
        ),
        Measurement("Their distance from the exact engine, against the interval", distance, interval, 1, ""),
    ]


def plain(rates: Floats, weights: Floats) -> None:
    random = np.random.default_rng(1)
    for _ in range(PLAIN_PATHS // 10):
        (random.random((10, len(rates))) < rates) @ weights


def convolved_quantile(rates: Floats, weights: Floats) -> float:
    """One life at a time, each weight split between its neighbours on a grid of 500."""
    step, mean = 500, rates @ weights
    probabilities = np.zeros(int((mean + 8 * np.sqrt(rates @ weights**2)) / step))
    probabilities[0] = 1
    for rate, size in zip(rates.tolist(), (weights / step).tolist(), strict=True):
        low, dying = int(size), rate * probabilities
        probabilities -= dying
        probabilities[low:] += (1 + low - size) * dying[: len(probabilities) - low]
        probabilities[low + 1 :] += (size - low) * dying[: len(probabilities) - low - 1]
    return float(step * np.searchsorted(np.cumsum(probabilities), 0.995) - mean)


def run(scratch: Path) -> list[Measurement]:
    config = saved(scratch, "lives", assurances(LIVES), {**ASSURANCE, "treaties": [SURPLUS]})
    year, out = gross_year(config), ("--out", scratch / "out")
    sums = year.sums.joined()
    rates, weights = sums.probability(), sums.amounts[0]
    per_path = timed(lambda: plain(rates, weights)).cpu / PLAIN_PATHS
    engine, exact = timed(lambda: simulated_quantile(year)), timed(lambda: exact_quantile(year), 10)
    command = actuary("simulate-scr", config, "--method", "simulation", "--simulations", 1_000_000, *out)
    direct = convolved_quantile(rates, np.maximum(weights, 0))
    # In turns, so that a busy spell of the machine slows both.
    turns = [
        [timed(partial(simulated_quantile, year, 1_000_000, jobs), 1).wall for jobs in (1, 2)]
        for _ in range(5)
    ]
    one, two = np.min(turns, axis=0)
    long_run = ("--method", "simulation", "--simulations", 4_000_000, *out)
    alone, paired = (actuary("simulate-scr", config, *long_run, "--jobs", jobs).wall for jobs in (1, 2))
    pensions = saved(scratch, "annuities", annuities(LIVES), ANNUITY)
    run_off, one_year = (
        actuary(
            "simulate-scr",
            pensions,
            "--method",
            "simulation",
            "--measure",
            measure,
            "--set",
            "capital.contributions=false",
            *out,
        )
        for measure in ("run-off", "one-year")
    )
    uniforms = f"a uniform number per life and path ({1000 * rates.mean():.1f} deaths per thousand)"
    return [
        *small_lives(scratch, year),
        Measurement(
            f"Simulation engine, 200,000 paths, against {uniforms}", engine.cpu, per_path * PATHS, 1 / 100
        ),
        Measurement(
            "The whole command at 1,000,000 paths, against the same", command.cpu, per_path * 1e6, 1 / 40
        ),
        Measurement(
            "Exact engine: its distance from direct convolution",
            abs(exact_quantile(year) - direct),
            direct,
            1e-3,
            "",
        ),
        Measurement("Exact engine, against 200,000 paths", exact.cpu, engine.cpu, 1 / 10),
        Measurement("Two threads against one: the engine, 1,000,000 paths (wall time)", two, one, 1 / 1.5),
        Measurement(
            "Two threads against one: the command, 4,000,000 paths (wall time)", paired, alone, 1 / 1.5
        ),
        Measurement(
            "Run-off of 100,000 annuities, against their one-year simulation", run_off.cpu, one_year.cpu, 20
        ),
    ]
