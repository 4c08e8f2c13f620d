"""Multi-state products through `price`, the treaties and `simulate-scr`."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from actuary_cli import fit_table, price, simulate_scr
from tests.contracts.multistate.support import INTEREST, SICKNESS, configuration, three_states

CONFIGS = Path(__file__).parents[2] / "configs"
V = 1 / (1 + INTEREST)
LIVES = [
    {"sex": "male", "age": 55, "duration": 4, "rating": 1.5, "sum_insured": 3000, "count": 200},
    {"sex": "female", "age": 62, "sum_insured": 1000, "count": 300},
]
BASES = {
    "basis": {"mortality": "pasem2020-rel-1", "expenses": {"initial": 0.01, "premium": 0.1, "policy": 2}},
    "best_estimate": {"mortality": "pasem2020-general-2", "curve": [0.02] * 5 + [0.025] * 5},
}
LAPSING = {"best_estimate": {"lapses": [0.08], "surrender_share": 0.5}}
TERM = {"kind": "term"} | LAPSING, {"lump_sums": {"alive->dead": 1}} | LAPSING, {}
ANNUITY = (
    {"kind": "annuity", "revisable": True},
    {"annuities": {"alive": 1}, "revisable": True},
    {"premium_term": 1},
)


def same(ours, theirs):
    assert_frame_equal(ours.select(theirs.columns), theirs, rel_tol=1e-7, abs_tol=1e-6)


@pytest.mark.parametrize(
    ("given_as", "products", "treaty"),
    [
        ("probabilities", TERM, {"kind": "surplus", "retention": 800, "commission": [0.2]}),
        ("intensities", TERM, {"kind": "quota-share", "retention": 0.4, "cover": "risk-premium"}),
        ("probabilities", TERM, {"kind": "stop-loss", "priority": {"expected_claims": 1.2}, "years": 3}),
        ("intensities", TERM, {"kind": "excess-of-loss", "per": "life", "priority": 1500}),
        ("probabilities", ANNUITY, {"kind": "quota-share", "retention": 0.4, "from_age": 65}),
        ("intensities", ANNUITY, {"kind": "stop-loss", "priority": {"expected_claims": 0.99}, "years": 2}),
    ],
)
def test_two_states_are_an_ordinary_product_to_every_study(products, treaty, given_as):
    life, cover, policy = products
    model = {"states": ["alive", "dead"], given_as: {"alive->dead": "basis"}}
    multistate = configuration(model, cover, *(policy | own for own in LIVES), treaties=[treaty], **BASES)
    ordinary = multistate | {"models": {}, "products": {"cover": life}}
    for study, names in (
        (price, ["policies", "cashflows", "reserves", "cessions", "treaties"]),
        (simulate_scr, ["scr", "standard_formula"]),
    ):
        ours, theirs = study(multistate).tables, study(ordinary).tables
        for name in names:
            same(ours[name], theirs[name])


COVERS = {
    "discrete": (
        "split-disability",
        {"annuities": {"i2": 1, "i6": 2}, "lump_sums": {"i5->i6": 10, "a->m": 3}},
        "i2",
    ),
    "continuous": (
        SICKNESS,
        {"timing": "continuous", "annuities": {"sick": 1}, "lump_sums": {"sick->dead": 2}},
        "sick",
    ),
    "semi-markov": (
        SICKNESS,
        {"frequency": 4, "annuities": {"sick": {"amount": 1, "waiting": 0.5, "max_payment": 2}}},
        "sick",
    ),
}


@pytest.mark.parametrize("name", COVERS)
def test_forward_values_backward_reserves_and_simulation_agree(name):
    model, cover, claiming = COVERS[name]
    in_force = {"age": 55, "duration": 3, "term": 12, "sum_insured": 100}
    settings = configuration(
        model, cover, in_force | {"count": 400}, in_force | {"count": 60, "state": claiming}
    )
    policies = price(settings).tables["policies"]
    assert policies["best_estimate"].to_numpy() == pytest.approx(policies["reserve"].to_numpy(), rel=1e-10)

    paths = 40_000
    result = simulate_scr(settings, measures="run-off", simulations=paths)
    grid = result.tables["distribution"].filter(party="gross")
    level, loss = grid["probability"].to_numpy(), grid["loss"].to_numpy()
    deviation = np.sqrt((policies["std_dev"] ** 2 * policies["count"]).sum())
    # A sum over this many lives is nearly normal, and skewness leaves these two quantiles' distance alone.
    low, middle, high = np.interp([0.158655, 0.5, 0.841345], level, loss)
    assert (high - low) / 2 == pytest.approx(deviation, rel=0.03)
    assert middle == pytest.approx(0, abs=0.07 * deviation)


def test_treaties_share_every_year_of_a_multistate_book():
    model, cover, claiming = COVERS["continuous"]
    policies = {"age": 60, "count": 400}, {"age": 60, "duration": 2, "count": 20, "state": claiming}
    flows = price(
        configuration(model, cover, *policies, treaties=[{"kind": "quota-share", "ceded": 0.3}])
    ).tables["cashflows"]
    gross, cedent, reinsurer = (
        flows.filter(party=party).select("premiums", "benefits").to_numpy()
        for party in ("gross", "cedent", "reinsurer")
    )
    assert reinsurer == pytest.approx(0.3 * gross)
    assert cedent == pytest.approx(0.7 * gross)


def test_the_disability_module_by_brute_force():
    def best_estimate(state, premium, first, later, recovery):
        present, total = np.eye(2)[state], 0
        for year in range(8):
            inception = 0.05 * (later if year else first)
            total -= premium * present[0] * V**year
            present = present @ [[0.99 - inception, inception], [0.3 * recovery, 0.9 - 0.3 * recovery]]
            total += 100 * present[1] * V ** (year + 1)
        return total

    policy = {"duration": 2, "sum_insured": 100, "premium": 12}
    settings = configuration(
        three_states(0.05, 0.3, 0.01, 0.1, "probabilities"),
        {"annuities": {"sick": 1}},
        policy | {"count": 50},
        policy | {"count": 7, "state": "sick"},
        treaties=[{"kind": "quota-share", "retention": 0.25}],
    )
    expected = sum(
        count * (best_estimate(state, 12, 1.35, 1.25, 0.8) - best_estimate(state, 12, 1, 1, 1))
        for state, count in enumerate([50, 7])
    )
    found = simulate_scr(settings).tables["standard_formula"].filter(module="disability")
    assert dict(found.select("party", "scr").rows()) == pytest.approx(
        {"gross": expected, "cedent": expected / 4}
    )


def test_the_one_year_capital_of_one_life_is_the_cost_of_falling_sick():
    settings = configuration(
        three_states(0.05, None, 0.01, None, "probabilities"),
        {"annuities": {"sick": 1}},
        {"sum_insured": 100},
    )
    premium = price(settings).tables["policies"]["net_premium"][0]
    found = simulate_scr(settings).tables["scr"].filter(party="gross")["scr"][0]
    assert found == pytest.approx(sum(100 * V**year for year in range(1, 11)) - premium, rel=1e-4)


def test_only_lives_in_the_first_state_owe_an_instalment_now():
    policies = {"sum_insured": 100}, {"sum_insured": 100, "duration": 1, "state": "sick"}
    settings = configuration(
        three_states(0.4, 3, 0.02, 0.1), {"annuities": {"sick": 1}, "frequency": 12}, *policies
    )
    found = price(settings).tables["policies"]
    assert found["premium_due"].to_list() == pytest.approx([found["gross_premium"][0] / 12, 0], rel=1e-12)


@pytest.mark.parametrize("name", ["long-term-care", "sickness"])
def test_the_examples_reserves_are_those_of_their_states(name):
    tables = price(CONFIGS / f"{name}.yaml").tables
    states = tables["states"]
    assert states.group_by("cell", "year").agg(pl.sum("probability"))[
        "probability"
    ].to_numpy() == pytest.approx(1)
    today = states.filter(year=0, probability=1).select("cell", per_unit="reserve")
    policies = tables["policies"].join(today, on="cell", validate="m:1")
    assert policies.height == 4
    assert set((policies["reserve"] / policies["per_unit"]).drop_nans().round(6)) <= {12_000, 24_000}


def test_a_graduated_table_serves_as_an_intensity(tmp_path):
    ages = np.arange(35, 56)
    data = pl.DataFrame({"age": ages, "exposure": 1e9, "events": np.round(1e9 * 0.001 * 1.1 ** (ages - 40))})
    data.write_csv(tmp_path / "experience.csv")
    fit_table(tmp_path / "experience.csv").write(tmp_path / "fit", ["csv"])
    model = three_states({"file": str(tmp_path / "fit" / "table.csv")}, None, None, 0.1)
    states = price(configuration(model, {"annuities": {"sick": 1}})).tables["states"]
    expected = np.exp(-0.001 * (1.1**10 - 1) / 0.1)
    assert states.filter(year=10, state="healthy")["probability"][0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    "cover",
    [
        {"lump_sums": {"healthy->sick": 1}},
        {"lump_sums": {"healthy->dead": 1, "sick->dead": 1}},
        {"lump_sums": {"healthy->dead": 1}},
        {"annuities": {"sick": {"amount": 1, "waiting": 0.25}}, "frequency": 12},
    ],
)
def test_an_excess_of_loss_applies_to_each_claim_and_not_to_the_years_average(cover):
    treaties = [{"kind": "excess-of-loss", "per": "life", "priority": 700}]
    settings = configuration(three_states(0.4, 3, 0.02, 0.1), cover, {"sum_insured": 1000}, treaties=treaties)
    flows = price(settings).tables["cashflows"]
    gross, ceded = (flows.filter(party=party)["benefits"].to_numpy() for party in ("gross", "reinsurer"))
    assert ceded == pytest.approx(0.3 * gross)


@pytest.mark.parametrize(("frequency", "warned"), [(1, False), (12, True)])
def test_capital_and_stop_losses_warn_when_they_miss_the_spread_of_short_spells(frequency, warned):
    settings = configuration(
        three_states(0.4, 3, 0.02, 0.1),
        {"annuities": {"sick": 1}, "frequency": frequency},
        {"term": 2, "count": 100},
        treaties=[{"kind": "stop-loss", "priority": {"expected_claims": 1.2}, "years": 1}],
    )
    warnings = " ".join(simulate_scr(settings).notes.warnings)
    assert ("is too low by about" in warnings, "A stop-loss on cover" in warnings) == (warned, warned)
