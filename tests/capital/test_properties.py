"""What must hold for any book and programme."""

from typing import get_args

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from actuary_cli import price, simulate_scr
from actuary_cli.capital.estimates import Settings
from actuary_cli.capital.one_year import simulation
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.run_off import measure
from actuary_cli.contracts import book
from actuary_cli.inputs.configuration.schema.capital import MeasureName
from actuary_cli.reinsurance.party import parties_of
from actuary_cli.stochastic.blocks import Workers, blocks
from tests.capital.loading import assessed
from tests.capital.test_one_year_contracts import configured
from tests.plain import Policy, configuration

KINDS = ["term", "loan", "endowment", "fixed-term", "annuity"]
seeded = settings(max_examples=6, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
seeds = st.integers(0, 10**6)


def random_policies(seed, scale=1.0, lives=40):
    random, policies = np.random.default_rng(seed), []
    for life in range(lives):
        age = int(random.integers(30, 70))
        for _ in range(1 + (life % 5 == 0)):
            term, size = int(random.integers(2, 9)), scale * round(random.lognormal(10, 0.7))
            kind, rating = KINDS[len(policies) % len(KINDS)], float(random.choice([1, 1, 1.5]))
            policies.append(
                Policy(
                    kind,
                    age,
                    size,
                    term,
                    int(random.integers(term)),
                    rating,
                    f"L{life}" if life % 5 == 0 else None,
                )
            )
    return policies


def per_life_treaties(seed, scale=1.0):
    random = np.random.default_rng(seed)
    treaties = [
        {
            "kind": "quota-share",
            "ceded": random.uniform(0.1, 0.5),
            "commission": [0.3, 0.1],
            "products": ["term", "annuity"],
        },
        {"kind": "surplus", "retention": scale * 20_000, "lines": 3},
        {
            "kind": "surplus",
            "retention": scale * 12_000,
            "cover": "risk-premium",
            "applies_to": "sum-at-risk",
        },
        {"kind": "excess-of-loss", "priority": scale * 9000, "limit": scale * 30_000, "loading": 0.2},
        {"kind": "longevity-swap", "share": 0.5, "products": ["annuity"]},
    ]
    return [treaties[index] for index in random.permutation(len(treaties))[:3]]


def programme(seed, scale=1.0):
    return [*per_life_treaties(seed, scale), {"kind": "stop-loss", "priority": scale * 60_000, "years": 3}]


def real_book(seed, treaties, risks=None, kinds=("term", "riders", "loan", "last", "pension")):
    """Dated policies with riders and couples. Some people hold a second policy."""
    random, policies = np.random.default_rng(seed), []
    for number in range(30):
        kind, age = kinds[number % len(kinds)], 40 + number % 24
        own = {"product": kind, "life_id": f"L{number % 24}", "age": age, "sex": "male", "term": 5}
        own |= {"duration_months": int(random.integers(60)), "sum_insured": round(random.lognormal(10, 0.7))}
        couple = kind in ("last", "pension") or number % 4 == 0
        policies.append(own | ({"age_2": age - 3, "sex_2": "female"} if couple else {}))
    return configured(policies, risks, treaties, curve=0) | {"capital": {"risks": risks or {}}}


@settings(seeded, max_examples=4)
@given(seeds, st.booleans())
def test_cedent_and_reinsurer_add_up_to_gross_on_every_path(seed, dated):
    risks = {"level": {"sd": 0.1, "persistence": 0.5}, "accidents": {"frequency": 0.5, "lives": {3: 1}}}
    config = configuration(random_policies(seed), programme(seed), capital={"risks": risks})
    if dated:
        config = real_book(seed, [each for each in programme(seed) if "products" not in each], risks)
    assessment = assessed(config)
    parties, block = list(parties_of(assessment.priced_programmes[0]).values()), blocks(seed, 500)[0]
    model = OneYearModel.of(assessment.expected, parties)[0]
    one_year = simulation.losses_on(simulation.OneYearSimulation.of(model), block)
    run_off = measure.losses_on(measure.run_off_job(assessment.expected, parties, Settings(), False), block)
    for gross, cedent, reinsurer in (one_year, run_off):
        assert reinsurer.std() > 0
        np.testing.assert_allclose(cedent + reinsurer, gross, atol=1e-6)


SAME_CASH_FLOWS = [
    (
        [{"kind": "quota-share", "ceded": 0.65}],
        [{"kind": "quota-share", "ceded": share} for share in (0.3, 0.5)],
    ),
    ([{"kind": "excess-of-loss", "priority": 0}], [{"kind": "stop-loss", "priority": 0}]),
    (
        [{"kind": "stop-loss", "priority": 20_000, "limit": 50_000}],
        [
            {
                "kind": "stop-loss",
                "layers": [{"priority": 20_000, "limit": 20_000}, {"priority": 40_000, "limit": 30_000}],
            }
        ],
    ),
]


@pytest.mark.parametrize("programmes", SAME_CASH_FLOWS)
@pytest.mark.parametrize(("seed", "kinds"), [(1, ("riders", "loan", "last")), (2, ("pension",))])
def test_treaties_with_the_same_cash_flows_give_the_same_capital(programmes, seed, kinds):
    found = []
    for treaties in programmes:
        # With no interest and no delay, a recovery is worth the same by claim as on the year's total.
        config = real_book(seed, treaties, kinds=kinds)
        prompt = {
            name: each | {"claims": "immediate"}
            for name, each in config["products"].items()
            if name != "pension"
        }
        assessment = assessed(config | {"products": config["products"] | prompt})
        parties = list(parties_of(assessment.priced_programmes[0]).values())
        estimates = [
            assessment.measure(name, parties, Settings("simulation", 4000)) for name in get_args(MeasureName)
        ]
        found.append(np.array([[each[party].tail.tvar for party in parties] for each in estimates]))
    np.testing.assert_allclose(*(each / found[0][:, :1] for each in found), atol=2e-4)


@seeded
@given(seeds)
def test_the_two_engines_agree(seed):
    config = configuration(
        random_policies(seed), per_life_treaties(seed), capital={"contributions": False, "confidence": 0.99}
    )
    exact, simulated = (simulate_scr(config, method=method).scr for method in ("exact", "simulation"))
    width = simulated["ci_high"] - simulated["ci_low"] + exact["ci_high"] - exact["ci_low"]
    assert ((exact["value_at_risk"] - simulated["value_at_risk"]).abs() <= width).all()
    assert simulated["tvar"].to_list() == pytest.approx(exact["tvar"].to_list(), rel=0.025)


@settings(seeded, max_examples=3)
@given(seeds, st.sampled_from([0.01, 3.0, 1000.0]))
def test_capital_scales_with_the_sums_insured(seed, scale):
    small, large = (
        simulate_scr(
            configuration(random_policies(seed, by), programme(seed, by)),
            measures=["one-year", "run-off"],
            simulations=2000,
        )
        for by in (1.0, scale)
    )
    for table in ("scr", "standard_formula"):
        assert (large.tables[table]["scr"] / scale).to_list() == pytest.approx(
            small.tables[table]["scr"].to_list(), rel=1e-6, abs=1e-6
        )


@settings(seeded, max_examples=2)
@given(seeds, st.booleans())
def test_threads_and_row_order_change_nothing(seed, with_stop_loss):
    policies = random_policies(seed)
    treaties = programme(seed) if with_stop_loss else per_life_treaties(seed)
    shuffled = [policies[index] for index in np.random.default_rng(seed).permutation(len(policies))]
    one, other = (
        simulate_scr(
            configuration(rows, treaties), measures=["one-year", "run-off"], simulations=26_000, jobs=jobs
        )
        for rows, jobs in ((policies, 1), (shuffled, 3))
    )
    for table in ("scr", "distribution", "standard_formula", "treaties"):
        assert_frame_equal(one.tables[table], other.tables[table], check_exact=True)


@pytest.mark.parametrize(("large", "threads"), [(10**6, 4), (1, 2)])
def test_a_large_book_is_projected_on_two_threads_at_most(large, threads, monkeypatch):
    asked, answers = [], Workers._answers
    monkeypatch.setattr(book, "LARGE_BOOK", large)
    monkeypatch.setattr(
        Workers, "_answers", lambda self, *work: asked.append(self.jobs) or answers(self, *work)
    )
    price(configuration(random_policies(1), []), jobs=4)
    assert set(asked) == {threads}


def test_chunks_change_nothing_but_round_off(monkeypatch):
    config = configuration(
        random_policies(1), programme(1), capital={"simulations": 2000, "measures": ["one-year", "run-off"]}
    )
    whole = price(config), simulate_scr(config)
    monkeypatch.setattr(book, "CHUNK_SIZE", 150)
    for before, after in zip(whole, (price(config), simulate_scr(config)), strict=True):
        for name, table in before.tables.items():
            assert_frame_equal(table, after.tables[name], rel_tol=1e-9, abs_tol=1e-6)
