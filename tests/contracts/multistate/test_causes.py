"""What each transition is taken to be, and the shocks that go by it."""

import numpy as np
import pytest
from scipy.linalg import expm

from actuary_cli import check, price, simulate_scr
from actuary_cli.contracts.multistate import transition_causes
from tests.contracts.multistate.support import configuration, part, three_states

SHOCKED = ("mortality", "longevity", "disability", "lapse", "catastrophe")


def model_of(rates, given_as="probabilities", order=None, **keys):
    states = list(dict.fromkeys(state for transition in rates for state in transition.split("->")))
    return {"states": order or states, given_as: rates, **keys}


def figures(model, cover, *policies):
    """The best estimate, and then the standard formula's modules."""
    settings = configuration(model, cover, *policies)
    table = simulate_scr(settings, simulations=1000).tables["standard_formula"].filter(party="gross")
    modules = dict(table.select("module", "scr").rows())
    best_estimate = price(settings).tables["policies"]["best_estimate"].sum()
    return {"best estimate": best_estimate} | {name: modules[name] for name in SHOCKED}


@pytest.mark.parametrize(
    ("causes", "cover"),
    [
        (
            "a->b inception, b->c inception, c->b recovery, b->a recovery, a->x lapse, x->dead death",
            {"annuities": {"b": 1, "c": 2}},
        ),
        (
            "a->b inception, b->c recovery, c->b inception, c->fallecido death, a->accidental-death death",
            {"annuities": {"b": 1}},
        ),
        (
            "a->ill inception, ill->recovered recovery, recovered->ill inception, a->surrendered lapse, "
            "a->retired none, ill->dead death",
            {"lump_sums": {"a->ill": 1, "a->surrendered": 0.1}, "annuities": {"retired": 1}},
        ),
        (
            "a->y1 inception, y1->y2 none, y2->y3 none, y1->a recovery, y2->a recovery, y3->m death",
            {"annuities": {"y1": 1, "y2": 0.5}},
        ),
        ("a->b inception, a->dead death, b->dead death", {"lump_sums": {"a->dead": 1, "b->dead": 1}}),
    ],
)
def test_causes_are_inferred(causes, cover):
    expected = dict(each.split() for each in causes.split(", "))
    model = model_of(dict.fromkeys(expected, 0.1))
    assert dict(transition_causes(part(model, cover).product)) == expected
    model["states"][1:] = model["states"][:0:-1]
    assert dict(transition_causes(part(model, cover).product)) == expected


def test_the_user_can_say_otherwise_and_check_shows_it():
    model = three_states(0.1, 0.3, 0.02, 0.15) | {
        "causes": {"healthy->sick": "none", "sick->healthy": "none"}
    }
    cover = {"annuities": {"sick": 1}}
    shown = check(configuration(model, cover | {"causes": {"sick->healthy": "recovery"}})).tables[
        "transitions"
    ]
    assert shown["cause"].to_list() == ["none", "recovery", "death", "death"]
    assert figures(model, cover)["disability"] == 0


def test_relapses_and_progression_are_shocked_as_inceptions():
    rates = {"well->mild": 0.05, "mild->severe": 0.2, "mild->cured": 0.4, "cured->mild": 0.1}

    def value(first, later, recovery):
        present, total = np.eye(4)[0], 0
        for year in range(10):
            generator = np.zeros((4, 4))
            generator[[0, 1, 3], [1, 2, 1]] = np.array([0.05, 0.2, 0.1]) * (later if year else first)
            generator[1, 3] = 0.4 * recovery
            present = present @ expm(generator - np.diag(generator.sum(axis=1)))
            total += present @ [0, 1, 2, 0] / 1.05 ** (year + 1)
        return total

    model = model_of(rates, "intensities", dead="none")
    found = figures(model, {"annuities": {"mild": 1, "severe": 2}}, {"premium_term": 1})
    assert found["disability"] == pytest.approx(value(1.35, 1.25, 0.8) - value(1, 1, 1), rel=1e-9)


def test_a_mortality_shock_acts_on_each_states_own_death_rate():
    def value(factor):
        healthy, sick = -np.log(1 - factor * -np.expm1(-np.array([0.02, 0.6])))
        generator = np.array([[-0.4 - healthy, 0.4], [3, -3 - sick]]) - np.log(1.05) * np.eye(2)
        return np.linalg.solve(generator, expm(10 * generator) - np.eye(2))[0, 1]

    cover = {"timing": "continuous", "annuities": {"sick": 1}}
    found = figures(three_states(0.4, 3, 0.02, 0.6), cover, {"premium_term": 1})
    assert found["longevity"] == pytest.approx(value(0.8) - value(1), rel=1e-9)


def random_cover(seed):
    generator = np.random.default_rng(seed)
    names = ["healthy->sick", "sick->healthy", "sick->worse", "worse->sick"]
    rates = dict(zip(names, generator.uniform(0.05, 0.3, 4).round(3).tolist(), strict=True))
    rates |= {
        f"{state}->dead": round(generator.uniform(0.01, 0.1), 3) for state in ("healthy", "sick", "worse")
    }
    cover = {"annuities": {"sick": 1, "worse": 2}, "lump_sums": {"healthy->dead": 9}}
    dated = {"duration": round(generator.uniform(1, 3), 2), "term": 7, "premium": 1}
    return rates, cover, (dated, dated | {"state": "sick", "duration": 2})


@pytest.mark.parametrize(("seed", "given_as"), [(1, "probabilities"), (2, "intensities")])
def test_the_order_and_the_splitting_of_states_change_nothing(seed, given_as):
    rates, cover, policies = random_cover(seed)
    expected = pytest.approx(figures(model_of(rates, given_as), cover, *policies), rel=1e-8)
    reordered = model_of(rates, given_as, ["healthy", "dead", "worse", "sick"])
    assert figures(reordered, cover, *policies) == expected

    split = rates | {
        "sick->worse": rates["sick->worse"] / 4,
        "sick->other": rates["sick->worse"] * 3 / 4,
        "other->sick": rates["worse->sick"],
        "other->dead": rates["worse->dead"],
        "healthy->dead": rates["healthy->dead"] * 0.9,
        "healthy->killed": rates["healthy->dead"] * 0.1,
    }
    cover = {
        name: cover[name] | more
        for name, more in [("annuities", {"other": 2}), ("lump_sums", {"healthy->killed": 9})]
    }
    assert figures(model_of(split, given_as, dead=["dead", "killed"]), cover, *policies) == expected


@pytest.mark.parametrize(("seed", "rest"), [(3, "sick->healthy"), (4, "sick->worse")])
def test_a_remainder_is_the_probability_that_it_stands_for(seed, rest):
    rates, cover, policies = random_cover(seed)
    others = sum(rate for name, rate in rates.items() if name.startswith("sick") and name != rest)
    explicit, remainder = (
        figures(model_of(rates | {rest: rate}), cover, *policies) for rate in (1 - others, "remainder")
    )
    assert remainder == pytest.approx(explicit, rel=1e-9)


@pytest.mark.parametrize(("seed", "premium"), [(5, 0.01), (6, 0.3)])
def test_lapses_as_a_state_are_lapses_of_the_best_estimate(seed, premium):
    illness, death, lapse = np.random.default_rng(seed).uniform(0.02, 0.1, 3).tolist()
    rates = {"healthy->ill": illness, "healthy->dead": death, "ill->dead": 0.2}
    cover, policy = (
        {"lump_sums": {"healthy->ill": 1, "healthy->dead": 1}},
        {"duration": 2, "premium": premium},
    )
    as_rates = figures(
        model_of(rates), cover | {"best_estimate": {"lapses": [lapse], "surrender_share": 0}}, policy
    )
    as_state = figures(
        model_of(rates | {"healthy->gone": (1 - illness - death) * lapse}),
        cover | {"best_estimate": {"surrender_share": 0}},
        policy,
    )
    assert as_state["lapse"] > 0
    # Rates of lapse apply to those who stay healthy, so only they fall when inceptions rise.
    assert as_state.pop("disability") == pytest.approx(as_rates.pop("disability"), rel=lapse)
    assert as_state == pytest.approx(as_rates, rel=1e-9)
