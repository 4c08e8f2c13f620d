"""The life module of a future year under terms on a total, against a fresh run on the aged book."""

import numpy as np
import pytest

from actuary_cli.capital.standard_formula.life import life_modules
from actuary_cli.inputs.loaders.regulation import load_parameters
from actuary_cli.reinsurance.party import Party
from tests.capital.loading import assessed
from tests.capital.test_expected_recoveries import DENSITY, above, factors

RISKS = {"level": {"sd": 0.1, "persistence": 0.5}, "pandemic": {"probability": 0.02, "excess": 0.0015}}
RATES = {"term": 0.004, "annuity": 0.04}


def module(kind, lives, treaty, risks, lapse=0.0, age=0, sums=(1000, 3000)):
    rate, premium = RATES[kind], 0.006 if kind == "term" else None
    count = round(lives * ((1 - rate) * (1 - lapse)) ** age)
    row = {"product": kind, "age": 50 + age, "duration": age, "term": 8, "count": count}
    config = {
        "basis": {"mortality": {"flat": rate}, "interest": 0.02},
        "best_estimate": {"lapses": [lapse]} if lapse else None,
        "policies": [row | {"sum_insured": size, "premium": premium and premium * size} for size in sums],
        "treaties": [treaty],
        "capital": {"risks": risks},
    }
    assessment = assessed(config)
    cedent = Party.cedent(assessment.priced_programmes[0])
    return life_modules(assessment.expected, [cedent], load_parameters(None))[0]


def stop_loss(priority):
    return {"kind": "stop-loss", "priority": priority, "premium": 100}


@pytest.mark.parametrize(
    "case",
    [
        ("term", 100, stop_loss(3000), {}, 0.05),
        ("term", 2000, stop_loss(35_000), RISKS, 0.05),
        ("annuity", 500, stop_loss({"expected_claims": 1}), {}),
        ("annuity", 500, stop_loss({"expected_claims": 1.02}), RISKS),
    ],
)
def test_a_later_years_module_is_that_of_the_aged_book(case):
    projected, fresh = module(*case), module(*case, age=4)
    for shock, losses in fresh.shocks.items():
        assert projected.shocks[shock][4] == pytest.approx(losses[0], rel=0.02, abs=0.01 * fresh.total[0])


def test_todays_mortality_shock_revalues_every_year_of_a_stop_loss():
    def kept(rate):
        dying = rate * (1 - rate) ** np.arange(8)
        premiums = 1000 * 0.006 * (1 - rate) ** np.arange(8)
        return (1000 * dying - above(5, 1000, dying) - 1.02 * premiums) @ 1.02 ** -np.arange(1.0, 9)

    found = module("term", 1000, stop_loss(5000), {}, sums=[1000]).shocks["mortality"][0]
    assert found == pytest.approx(1000 * (kept(0.0046) - kept(0.004)))


@pytest.mark.parametrize(("lives", "priority"), [(200, 1), (5000, 25), (100_000, 480)])
def test_a_shock_revalues_a_stop_loss_over_the_same_risks_as_its_recoverable(lives, priority):
    def recovered(factor=1.0, excess=0.0, staying=1.0):
        rates = (0.004 * factor + excess) * factors(0.1)
        years = (
            p * above(priority, lives, staying * (rates + more)) for p, more in ((0.98, 0), (0.02, 0.0015))
        )
        return 1000 * sum(years) @ DENSITY / 1.02

    cover, book = stop_loss(1000 * priority) | {"years": 1}, {"sums": [1000]}
    net = module("term", lives, cover, RISKS, **book).shocks
    gross = module("term", lives, {"kind": "quota-share", "ceded": 0}, RISKS, **book).shocks
    for shock, after in (
        ("mortality", recovered(factor=1.15)),
        ("catastrophe", recovered(excess=0.0015)),
        ("mass lapse", recovered(staying=0.6)),
    ):
        assert gross[shock][0] - net[shock][0] == pytest.approx(after - recovered(), rel=0.01)
