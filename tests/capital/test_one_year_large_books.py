"""What the one-year engines do to stay fast on a large book, against doing without it."""

import numpy as np
import pytest

from actuary_cli.capital.estimates import Settings
from actuary_cli.capital.one_year import bands, weighing
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.one_year.simulation import OneYearSimulation, losses_on
from actuary_cli.contracts import book as chunks
from actuary_cli.reinsurance.party import Party, parties_of
from actuary_cli.stochastic.blocks import blocks
from tests.capital.loading import assessed

PANDEMIC = {"pandemic": {"probability": 0.02, "excess": 0.01}}
SURPLUS = {"kind": "surplus", "retention": 40_000, "products": ["term"]}


def book(size, count, risks, treaties, couples=0.0):
    """Term policies, and a few small endowments that a treaty may single out."""
    random, policies = np.random.default_rng(3), []
    for number in range(size):
        few = number < 12
        own = {"product": "endowment" if few else "term", "age": int(random.integers(50, 70)), "sex": "male"}
        own |= {"sum_insured": round(random.lognormal(7 if few else 10, 0.9)), "count": 1 if few else count}
        second = {"age_2": 60, "sex_2": "female"} if random.random() < couples else {}
        policies.append({**own, **second, "term": 4, "duration_months": int(random.integers(12, 24))})
    basis = {"mortality": {"law": "makeham", "a": 0.005, "b": 0.0001, "c": 1.09}, "interest": 0.02}
    assessment = assessed(
        {"basis": basis, "policies": policies, "treaties": treaties, "capital": {"risks": risks}}
    )
    return assessment, list(parties_of(assessment.priced_programmes[0]).values())


@pytest.mark.parametrize(
    ("risks", "treaty"),
    [
        ({}, SURPLUS),
        ({}, {"kind": "quota-share", "ceded": 0.5, "products": ["endowment"]}),
        ({"level": {"sd": 0.08, "persistence": 0.5}, **PANDEMIC}, SURPLUS),
    ],
)
def test_drawing_small_lives_together_agrees_with_the_exact_engine_for_every_party(risks, treaty):
    assessment, parties = book(400, 20, risks, [treaty], couples=0.05)
    exact, drawn = (
        assessment.measure("one-year", parties, Settings(method, confidence=0.99), 1)
        for method in ("exact", "simulation")
    )
    for party in parties:
        assert drawn[party].method == "simulation+normal"
        low, high = drawn[party].tail.low, drawn[party].tail.high
        # The interval misses one time in twenty, and half as wide again one time in three hundred.
        assert (
            abs(exact[party].tail.value_at_risk - (low + high) / 2)
            <= 0.75 * (high - low) + exact[party].tail.high - exact[party].tail.value_at_risk
        )
        assert drawn[party].tail.tvar == pytest.approx(exact[party].tail.tvar, rel=0.015)
    one, other = (each[parties[0]].contributions for each in (exact, drawn))
    assert np.abs(one - other).sum() < 0.08 * one.sum()


def test_small_lives_keep_the_first_three_moments_and_the_parties_still_add_up():
    assessment, parties = book(400, 20, {}, [SURPLUS])
    model = OneYearModel.of(assessment.expected, parties)[0]
    simulation = OneYearSimulation.of(model)
    gross, cedent, reinsurer = np.hstack(
        [losses_on(simulation, block) for block in blocks(1, 400_000, 50_000)]
    )
    np.testing.assert_allclose(cedent + reinsurer, gross, atol=1e-6)
    sums = model.sums.joined()
    assert simulation.drawn.risks.mean(simulation.thinning) < 0.25 * sums.risks.mean(np.ones(len(sums.unit)))
    amounts = sums.of_outcomes(model.coefficients(1)[0] @ sums.amounts)
    first, second, third = (
        sums.by_unit(sums.outcome_probability(sums.risks.probability) * amounts**n) for n in (1, 2, 3)
    )
    variance = sums.heads @ (second - first**2)
    skewness = sums.heads @ (third - 3 * first * second + 2 * first**3) / variance**1.5
    assert abs(cedent.mean()) < 0.005 * variance**0.5
    assert cedent.var() == pytest.approx(variance, rel=0.007)
    assert np.mean(cedent**3) / variance**1.5 == pytest.approx(skewness, abs=0.015)
    assert skewness > 0.05


def test_every_death_is_drawn_on_request():
    assessment, parties = book(400, 20, {}, [SURPLUS])
    found = assessment.measure("one-year", parties, Settings("simulation", 1000, approximate=False))
    assert {each.method for each in found.values()} == {"simulation"}


@pytest.mark.parametrize("risks", [PANDEMIC, {"level": {"sd": 0.1, "persistence": 0.5}}])
def test_banding_stays_within_its_bounds(risks, monkeypatch):
    assessment, parties = book(150, 6, risks, [SURPLUS], couples=0.2)
    found = []
    for most in (0, 10**9):
        monkeypatch.setattr(bands, "MOST_IN_LONG_UNITS", (most, most))
        found.append(assessment.measure("one-year", parties[:2], Settings("exact"), 1))
    banded, whole = found
    for party in parties[:2]:
        assert banded[party].tail.low <= whole[party].tail.value_at_risk <= banded[party].tail.high
        assert banded[party].tail.high < 1.015 * banded[party].tail.value_at_risk
        assert banded[party].tail.tvar != whole[party].tail.tvar
    one, other = (each[parties[0]].contributions for each in found)
    assert np.abs(one - other).sum() < 0.03 * other.sum()


LASTING = {"level": {"sd": 0.1, "persistence": 0.5}, **PANDEMIC}
ACCIDENTS = {"level": {"sd": 0.1}, "accidents": {"frequency": 0.5, "lives": {40: 1}}}


@pytest.mark.parametrize(
    ("method", "risks", "setting"),
    [
        ("exact", LASTING, (chunks, "CHUNK_SIZE", 300)),
        ("simulation", ACCIDENTS, (chunks, "CHUNK_SIZE", 300)),
        ("exact", LASTING, (weighing, "MOST_IN_DOUBLE_PRECISION", (0, 0))),
    ],
)
def test_how_the_book_is_held_changes_nothing_but_round_off(method, risks, setting, monkeypatch):
    def measured():
        assessment, parties = book(200, 40, risks, [SURPLUS], couples=0.2)
        return assessment.measure("one-year", parties, Settings(method, 4000), 3).values()

    whole = measured()
    monkeypatch.setattr(*setting)
    for before, after in zip(whole, measured(), strict=True):
        assert after.tail.tvar == pytest.approx(before.tail.tvar, rel=1e-6)
        assert np.abs(after.contributions - before.contributions).sum() < 1e-5 * before.tail.tvar


def test_the_victims_of_accidents_share_the_tail_that_they_make():
    """Nobody dies but by accident, which strikes all alike. A death costs 300 on one, and saves 100."""
    policies = [
        {"product": product, "age": 40, "term": 1, "sum_insured": size, "count": 500}
        for product, size in (("term", 300), ("pure-endowment", 100))
    ]
    basis, risks = (
        {"mortality": {"flat": 1e-9}, "interest": 0},
        {"accidents": {"frequency": 0.2, "lives": {200: 1}}},
    )
    assessment = assessed({"basis": basis, "policies": policies, "capital": {"risks": risks}})
    (found,) = assessment.measure("one-year", [Party(True)], Settings("simulation", 4000), 1).values()
    # The tail favours the accidents with more victims among the first.
    assert 1.3 < found.contributions[0] / found.tail.tvar < 1.5
