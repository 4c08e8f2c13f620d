"""Covers between anniversaries, against closed forms, the ordinary products and a fine-step calculation."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.integrate import quad
from scipy.linalg import expm

from actuary_cli import explain, price, simulate_scr
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.multistate import loss_deviation
from actuary_cli.contracts.present_values import present_value
from tests.contracts.multistate.support import FORCE, INTEREST, by_state, configuration, part, three_states

RECURRING = three_states(0.4, 3, 0.02, 0.1)
GENERATOR = np.array([[-0.42, 0.4, 0.02], [3, -3.1, 0.1], [0, 0, 0]])
PERMANENT = three_states(0.1, None, 0.02, 0.7)
DISCRETE = three_states(0.1, 0.3, 0.02, 0.15, "probabilities")
SPOT = np.array([0.01, 0.02, 0.025, 0.027, 0.028, 0.028])
MONTHLY = {"frequency": 12, "annuities": {"sick": 1}, "lump_sums": {"healthy->sick": 0.5, "sick->dead": 4}}
# A limit that no spell reaches makes the model semi-Markov, and changes no value.
BY_SPELLS = {"annuities": {"sick": {"amount": 1, "max_payment": 40}}}
STEPS = 1200


def on_curve(time):
    return np.exp(-np.interp(time, np.arange(7), np.append(0, np.log1p(SPOT) * np.arange(1, 7))))


def at_interest(time):
    return np.exp(-FORCE * time)


def fine_steps(now, expiry, state, discount, claims="year-end", lapses=0.0, lapse_every=STEPS):
    """The values of MONTHLY's benefits and of its premiums, a hundredth of a month at a time."""
    present, step, benefits, premiums = np.eye(3)[state], expm(GENERATOR / STEPS / 2), 0, 0
    for tick in range(round(now * STEPS), round(expiry * STEPS)):
        start, middle, end = (tick + np.array([0, 0.5, 1])) / STEPS
        premiums += (tick % 100 == 0) * present[0] / 12 * discount(start - now)
        paid = {
            "year-end": np.ceil(middle),
            "immediate": middle,
            "month-end": np.ceil(12 * middle) / 12,
            "month-start": max(np.floor(12 * middle) / 12, now),
        }[claims]
        halfway = present @ step
        lives = (present + 4 * halfway + halfway @ step) / 6 / STEPS
        benefits += (lives[0] * 0.4 * 0.5 + lives[1] * 0.1 * 4) * discount(paid - now)
        present = halfway @ step
        benefits += ((tick + 1) % 100 == 0) * present[1] / 12 * discount(end - now)
        if (tick + 1) % lapse_every == 0:
            present[0] *= (1 - lapses) ** (lapse_every / STEPS)
    return benefits, premiums


def best_estimate(block, chain=None, first_year=None):
    market = Discounting({"cover": block.product.best_estimate.curve})
    return present_value(Expectation(block, chain or block.best_estimate, first_year), block.gross, market)[0]


@pytest.mark.parametrize("more", [{}, BY_SPELLS], ids=["markov", "semi-markov"])
@pytest.mark.parametrize(
    ("now", "months", "state", "claims"),
    [
        (1.25, 48, 0, "year-end"),
        (0.3, 36, 1, "immediate"),
        (1 + 59 / 60, 41, 1, "month-end"),
        (2.05, 31, 0, "month-start"),
    ],
)
def test_values_on_any_date_are_those_of_fine_steps(now, months, state, claims, more):
    policy = {"duration": now, "term": None, "term_months": months, "state": RECURRING["states"][state]}
    block = part(
        RECURRING, MONTHLY | more | {"claims": claims}, policy, best_estimate={"curve": SPOT.tolist()}
    )
    net_premium = np.divide(*fine_steps(0, months / 12, 0, at_interest, claims))
    for found, discount, within in [
        (block.reserve[0], at_interest, 1e-5),
        (best_estimate(block), on_curve, 1e-4),
    ]:
        benefits, premiums = fine_steps(now, months / 12, state, discount, claims) * np.array(
            [1, net_premium]
        )
        assert found == pytest.approx(benefits - premiums, abs=within * (benefits + premiums))


@pytest.mark.parametrize(("step", "more"), [("year", {}), ("month", {}), ("year", BY_SPELLS)])
def test_only_those_who_pay_premiums_lapse(step, more):
    own = {"best_estimate": {"lapses": [0.2], "surrender_share": 0, "step": step}, "claims": "immediate"}
    block = part(
        RECURRING, MONTHLY | more | own, {"duration": 1.3, "term": 5, "state": "sick", "premium": 0.1}
    )
    benefits, premiums = fine_steps(
        1.3, 5, 1, at_interest, "immediate", 0.2, STEPS if step == "year" else 100
    )
    assert best_estimate(block) == pytest.approx(benefits - 0.1 * premiums, rel=1e-5)


def test_lapses_change_how_old_the_spells_in_payment_are():
    def claims_of(year):
        def value(onset):
            paid = -np.expm1(-(0.05 + FORCE) * min(12, 20 - onset)) / (0.05 + FORCE)
            return 0.8**year * 0.1 * np.exp(-(0.12 + FORCE) * onset) * paid

        return quad(value, year, year + 1)[0]

    cover = {"timing": "continuous", "annuities": {"sick": {"amount": 1, "max_payment": 12}}}
    cover["best_estimate"] = {"lapses": [0.2], "surrender_share": 0}
    block = part(three_states(0.1, None, 0.02, 0.05), cover, {"term": 20, "premium": 0})
    assert best_estimate(block) == pytest.approx(sum(map(claims_of, range(20))), rel=1e-6)


def test_monthly_lapses_of_a_yearly_model_follow_its_one_transition_a_year():
    matrix = np.array([[0.88, 0.1, 0.02], [0.3, 0.55, 0.15]])
    leaving, expected, present = 1 - matrix.diagonal(), 0, np.array([1.0, 0])
    monthly = (matrix * (1 - np.eye(3)[:2]))[:, :2] * ((1 - (1 - leaving) ** (1 / 12)) / leaving)[:, None]
    for year in range(1, 11):
        waiting, moved = present, np.zeros(2)
        for _ in range(12):
            moved = (moved + waiting @ monthly) * [0.8 ** (1 / 12), 1]
            waiting = waiting * (1 - leaving) ** (1 / 12) * [0.8 ** (1 / 12), 1]
        present = waiting + moved
        expected += present[1] * at_interest(year)
    own = {"lapses": [0.2], "surrender_share": 0, "step": "month"}
    block = part(DISCRETE, {"annuities": {"sick": 1}, "best_estimate": own}, {"premium": 0})
    assert best_estimate(block) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(("now", "lasted"), [(1.3, 0.1), (1.3, 0.8), (0.95, 2.7), (2.5, 0.5)])
def test_a_claims_duration_is_measured_at_the_valuation(now, lasted):
    cover = {"timing": "continuous", "annuities": {"sick": {"amount": 1, "waiting": 0.5, "max_payment": 3}}}
    block = part(PERMANENT, cover, {"duration": now, "term": 5, "state": "sick", "state_duration": lasted})
    start, end = max(0.5 - lasted, 0), min(3.5 - lasted, 5 - now)

    def moment(power):
        def paid(time):
            return ((at_interest(start) - at_interest(min(time, end))) / FORCE) ** power

        ended = quad(lambda time: 0.7 * np.exp(-0.7 * time) * paid(time), start, end)[0]
        return ended + np.exp(-0.7 * end) * paid(end)

    assert block.reserve[0] == pytest.approx(moment(1), rel=1e-7)
    assert loss_deviation(block)[0] == pytest.approx(np.sqrt(moment(2) - moment(1) ** 2), rel=1e-3)


@pytest.mark.parametrize("now", [1, 1.4])
@pytest.mark.parametrize("waiting", [0.5, 1.3])
def test_a_lump_sum_that_waits_is_paid_once_or_not_at_all(waiting, now):
    cover = {"timing": "continuous", "lump_sums": {"healthy->sick": {"amount": 1, "waiting": waiting}}}
    block = part(PERMANENT, cover, {"duration": now, "premium_term": 1})
    mean, square = (
        0.1 * np.exp(-(0.7 + force) * waiting) * -np.expm1(-(0.12 + force) * (10 - now)) / (0.12 + force)
        for force in (FORCE, 2 * FORCE)
    )
    assert block.reserve[0] == pytest.approx(mean, rel=1e-6)
    assert loss_deviation(block)[0] == pytest.approx(np.sqrt(square - mean**2), rel=1e-3)


def test_states_stand_on_the_anniversaries_of_the_valuation():
    cover = {"timing": "continuous", "annuities": {"sick": 1}}
    block = part(RECURRING, cover, {"duration": 1.25, "term": 5, "premium_term": 1, "state": "sick"})
    times, discounted = np.minimum(np.arange(5), 3.75), GENERATOR - FORCE * np.eye(3)
    probabilities = np.array([expm(GENERATOR * time)[1] for time in times])
    reserves = np.array(
        [np.linalg.solve(discounted, expm(discounted * (3.75 - t)) - np.eye(3))[:, 1] for t in times]
    )
    assert by_state(block, "probability").to_numpy() == pytest.approx(probabilities, abs=1e-10)
    assert by_state(block, "reserve").to_numpy() == pytest.approx(reserves, abs=1e-10)


@pytest.mark.parametrize("more", [{}, BY_SPELLS], ids=["markov", "semi-markov"])
def test_each_year_from_the_valuation_has_its_own_payments(more):
    cover = {"frequency": 12, "annuities": {"sick": 1}} | more
    policy = {"duration": 1.75, "term": 5, "premium_term": 1, "state": "sick"}
    tables = price(configuration(RECURRING, cover, policy)).tables
    sick = np.array([expm(GENERATOR * month / 12)[1, 1] for month in range(1, 37)])
    paid = tables["cashflows"].filter(party="gross")["benefits"][1:4].to_numpy()
    assert paid == pytest.approx(sick.reshape(3, 12).mean(axis=1), rel=5e-3)
    found = tables["states"].filter(state="sick")["probability"][1:4].to_numpy()
    assert found == pytest.approx(sick[11::12], rel=1e-2)


def test_the_two_solvers_agree_on_the_deviation():
    policy = {"duration": 1.3, "term": 4, "state": "sick"}
    markov, by_spells = (loss_deviation(part(RECURRING, MONTHLY | more, policy)) for more in ({}, BY_SPELLS))
    assert by_spells == pytest.approx(markov, rel=1e-4)


def test_whoever_has_not_left_a_state_for_one_year_goes_on_at_its_end():
    rates = {"a->first": 0.1, "first->a": 0.4, "first->later": "remainder", "first->dead": 0.1}
    model = {"states": ["a", "first", "later", "dead"], "probabilities": rates}
    policy = {"duration": 9.75, "premium_term": 1, "state": "first"}
    expected = (1 - 0.5) / (1 - 0.75 * 0.5) * at_interest(0.25)
    assert part(model, {"annuities": {"later": 1}}, policy).reserve[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("model", "cover", "state"),
    [
        (RECURRING, MONTHLY, "sick"),
        (RECURRING, MONTHLY | {"frequency": 5, "claims": "month-end"}, "healthy"),
        (DISCRETE, MONTHLY, "sick"),
        (DISCRETE | {"periods": 4}, MONTHLY | {"claims": "immediate"}, "healthy"),
        (
            "split-disability",
            {"annuities": {"i2": 1, "i3": 2}, "lump_sums": {"i2->i3": 1}, "frequency": 4},
            "i1",
        ),
        ("cmi-sickness", {"frequency": 12, "annuities": {"sick": {"amount": 1, "waiting": 0.25}}}, "sick"),
    ],
)
def test_the_parts_of_a_year_add_up_to_it(model, cover, state):
    basis = {"mortality": {"flat": 0.02}} if model == "cmi-sickness" else {}
    policy = {"duration": 1.37, "term": 5, "state": state, "premium": 0.01}
    block = part(model, cover, policy, basis=basis)
    whole = best_estimate(block)
    assert best_estimate(block, first_year=block.best_estimate) == pytest.approx(whole, rel=1e-9)
    if not block.product.model.periods:
        by_month = part(model, cover, policy, basis=basis, best_estimate={"step": "month"})
        assert best_estimate(by_month) == pytest.approx(whole, rel=1e-9)


def test_premiums_are_due_and_unearned_only_in_the_first_state():
    policies = [
        {"duration": now, "state": state, "premium": 12}
        for now in (1.25, 1.3)
        for state in ("healthy", "sick")
    ]
    settings = configuration(RECURRING, MONTHLY, *policies)
    found = price(settings).tables["policies"]
    assert found["premium_due"].to_list() == pytest.approx([1, 0, 0, 0])
    assert found["unearned_premium"].to_list() == pytest.approx([0, 0, 0.4, 0])
    trace = explain(settings, policy="4").tables["trace"].filter(party="gross")
    assert trace["present_value"].sum() == pytest.approx(found["best_estimate"][3], rel=1e-10)


LIVES = [
    {"duration": 4.3, "term_months": 125, "smoker": "yes", "flat_extra": 0.002, "frequency": 4, "count": 200},
    {"duration": 0.75, "term_months": 72, "smoker": "no", "rating": 1.5, "count": 300},
]
BY_SMOKER = {
    "by": "smoker",
    "cases": {"yes": {"table": "pasem2020-rel-1", "factor": 2}, "no": "pasem2020-rel-1"},
}


@pytest.mark.parametrize("step", ["year", "month"])
@pytest.mark.parametrize(
    ("life", "cover", "policy", "treaty"),
    [
        (
            {"kind": "term", "claims": "month-start"},
            {"lump_sums": {"alive->dead": 1}, "claims": "month-start"},
            {},
            {"kind": "surplus", "retention": 400, "cover": "risk-premium", "years": 2},
        ),
        (
            {"kind": "annuity", "growth": 0.02},
            {"annuities": {"alive": {"amount": 1, "growth": 0.02}}},
            {"premium_term": 1, "sum_insured": None, "current_sum": 1000},
            {"kind": "quota-share", "retention": 0.4, "years": 2},
        ),
    ],
)
def test_two_states_are_an_ordinary_product_on_any_date(life, cover, policy, treaty, step):
    own = {"frequency": 12} | ({} if policy else {"best_estimate": {"lapses": [0.1], "surrender_share": 0.5}})
    multistate = configuration(
        {"states": ["alive", "dead"], "probabilities": {"alive->dead": "basis"}},
        cover | own,
        *({"sex": "male", "age": 70, "term": None, "sum_insured": 1000} | each | policy for each in LIVES),
        basis={"mortality": BY_SMOKER, "interest": INTEREST, "expenses": {"premium": 0.1, "policy": 2}},
        best_estimate={"curve": SPOT.tolist(), "step": step},
        treaties=[treaty],
    )
    ordinary = multistate | {"models": {}, "products": {"cover": life | own}}
    for study, names in (
        (price, ["policies", "cashflows", "treaties"]),
        (simulate_scr, ["scr", "standard_formula"]),
    ):
        ours, theirs = study(multistate).tables, study(ordinary).tables
        for name in names:
            columns = pl.col(theirs[name].columns)
            assert_frame_equal(ours[name].select(columns), theirs[name], rel_tol=1e-6, abs_tol=1e-6)
