"""Reading multi-state models: their files, and what is refused."""

import re

import numpy as np
import pytest

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.notes import Notes
from tests.contracts.multistate.support import DEATH, by_state, configuration, part, parts, three_states

INCOME = {"annuities": {"sick": 1}}
DISCRETE, CONTINUOUS = three_states(0.1, 0.3, 0.02, 0.15, "probabilities"), three_states(0.1, 0.3, 0.02, 0.15)
WAITING = {"annuities": {"sick": {"amount": 1, "waiting": 0.5}}}
LAPSES = {"lapses": [0.1], "surrender_share": 0}
SPLIT = {"lump_sums": {"i5->i6": 1}}


def with_transitions(model, **transitions):
    section = "intensities" if "intensities" in model else "probabilities"
    return model | {
        section: model[section] | {name.replace("_", "->"): rate for name, rate in transitions.items()}
    }


@pytest.mark.parametrize(
    ("model", "product", "policy", "message"),
    [
        (with_transitions(DISCRETE, healthy_sick=1.2), INCOME, {}, "healthy->sick is 1.2 at age 40"),
        (with_transitions(DISCRETE, sick_dead=1.2), INCOME, {}, "sick->dead is 1.2 at age 40"),
        (with_transitions(DISCRETE, sick_healthy=-0.1), INCOME, {}, "sick->healthy is -0.1 at age 40"),
        (with_transitions(DISCRETE, sick_healthy=0.9), INCOME, {}, "leaving sick add up to 1.05 at age 40"),
        (DISCRETE, INCOME, {"rating": 5}, "(its rating is 5), the probabilities of leaving sick"),
        (
            with_transitions(CONTINUOUS, healthy_sick=DEATH | {"a": -1}),
            INCOME,
            {},
            "intensity of healthy->sick is -0.99",
        ),
        (with_transitions(CONTINUOUS, healthy_sik=1), INCOME, {}, "'sik' is not a state; did you mean sick?"),
        (with_transitions(CONTINUOUS, healthy=1), INCOME, {}, "'healthy' is not a transition"),
        (with_transitions(CONTINUOUS, sick_sick=1), INCOME, {}, "staying put"),
        (with_transitions(CONTINUOUS, dead_sick=1), INCOME, {}, "nobody leaves dead"),
        (
            with_transitions(CONTINUOUS, sick_healthy="remainder"),
            INCOME,
            {},
            "only probabilities leave a remainder",
        ),
        (
            with_transitions(DISCRETE, sick_healthy="remainder", sick_dead="remainder"),
            INCOME,
            {},
            "takes the remainder",
        ),
        (
            with_transitions(DISCRETE, sick_healthy={"formula": "cmi-recovery"}),
            INCOME,
            {},
            "for a continuous model",
        ),
        (
            with_transitions(CONTINUOUS, healthy_sick={"formula": "cmi-recovery"}),
            INCOME,
            {},
            "cannot depend on duration",
        ),
        (
            with_transitions(CONTINUOUS, healthy_sick={"flat": 1, "age_shift": 2}),
            INCOME,
            {},
            "no effect beside `flat`",
        ),
        (with_transitions(CONTINUOUS, healthy_dead="pasem2020-rel-1"), INCOME, {}, "it has no sex"),
        (
            with_transitions(CONTINUOUS, healthy_dead="per2020-ind-1"),
            INCOME,
            {"sex": "male"},
            "set valuation_date",
        ),
        (CONTINUOUS | {"probabilities": {"healthy->sick": 0.1}}, INCOME, {}, "give one of"),
        (CONTINUOUS | {"states": ["healthy", "sick", "sick"]}, INCOME, {}, "listed twice"),
        (CONTINUOUS | {"periods": 12}, INCOME, {}, "no effect on intensities"),
        (
            three_states(0.1, 0.3, 0.02, None),
            INCOME,
            {"term": None},
            "does not follow every life to its death",
        ),
        (
            three_states(0.1, 500, 0.02, 0.1),
            {"annuities": {"sick": {"amount": 1, "waiting": 1}}},
            {},
            "between 0 and 365",
        ),
        ("g82", {"annuities": {"disabled": 1}}, {"age": 140}, "age is 140, and g82 ends at 130"),
        (
            DISCRETE,
            {"annuities": {state: {"amount": 1, "unbroken": True} for state in ("healthy", "sick")}},
            {},
            "only one state's",
        ),
        ("g28", INCOME, {}, "did you mean g82?"),
        ("g82", INCOME, {}, "annuities.sick: 'sick' is not a state"),
        ("g82", {}, {}, "it pays nothing"),
        ("g82", {"lump_sums": {"disabled->active": 1}}, {}, "nobody moves from disabled straight to active"),
        ("split-disability", {"lump_sums": {"a->i6": 1}}, {}, "nobody moves from a straight to i6"),
        ("split-disability", SPLIT, {"age": 25}, "a->i1 has no rate at age 25, only at ages 30 to 64"),
        (
            "split-disability",
            SPLIT,
            {"age": 56},
            "no rate at age 65, only at ages 30 to 64; shorten the term",
        ),
        ("split-disability", SPLIT, {"term": None}, "give a term, or give the product `after"),
        ("split-disability", SPLIT, {"state": "i7"}, "state is i7, but the states of split-disability are"),
        ("split-disability", SPLIT, {"state": "m"}, "state is m, which is death"),
        ("split-disability", SPLIT, {"state": "i1", "state_duration": 3}, "no rate or benefit depends on"),
        ("split-disability", SPLIT, {"premium_term": 11}, "longer than the cover"),
        ("split-disability", SPLIT | {"timing": "continuous"}, {}, "continuous timing needs intensities"),
        ("split-disability", SPLIT | {"best_estimate": {"lapses": [0.1]}}, {}, "add surrender_share"),
        (CONTINUOUS | {"causes": {"sick->helthy": "none"}}, INCOME, {}, "did you mean healthy?"),
        (CONTINUOUS, INCOME | {"causes": {"sick->dead": "lapse"}}, {}, "dead is a state of death"),
        (CONTINUOUS, INCOME | {"causes": {"healthy->sick": "death"}}, {}, "sick is not a state of death"),
        (
            CONTINUOUS,
            WAITING | {"best_estimate": LAPSES | {"step": "month"}},
            {},
            "give this product step: year",
        ),
        (CONTINUOUS, WAITING, {"frequency": 365}, "takes 52 at most"),
        (
            CONTINUOUS,
            {"lump_sums": {"healthy->sick": {"amount": 1, "waiting": 0.5}}},
            {"term": None, "term_months": 30},
            "give its term in whole years",
        ),
        (
            {"states": ["healthy", "sick"], "intensities": {"healthy->sick": 0.1}, "dead": "none"},
            INCOME,
            {"flat_extra": 0.002},
            "has no state of death",
        ),
        ("split-disability", SPLIT | {"basis": {"mortality": DEATH}}, {}, "has its own death rates"),
        (
            "split-disability",
            SPLIT | {"premiums": {"law": "linear", "growth": -0.2}},
            {},
            "0 or below in year 6",
        ),
        ("cmi-sickness", INCOME, {}, "basis.mortality: is missing"),
        (DISCRETE, {"annuities": {"sick": {"amount": 1, "waiting": 1}}}, {}, "need intensities"),
        (CONTINUOUS, {"annuities": {"healthy": {"amount": 1, "waiting": 1}}}, {}, "use deferral"),
        (
            CONTINUOUS,
            {"annuities": {"sick": {"amount": 1, "from_age": 60, "to_age": 50}}},
            {},
            "no year to cover",
        ),
        (CONTINUOUS, INCOME | {"timing": "continuous", "frequency": 12}, {}, "no effect under continuous"),
    ],
)
def test_refusals(model, product, policy, message):
    with pytest.raises(InputError, match=re.escape(message)):
        part(model, product, policy)


def test_only_the_policy_that_reaches_a_bad_age_is_refused():
    with pytest.raises(InputError) as refusal:
        part("split-disability", SPLIT, {"id": "short", "age": 55}, {"id": "long", "age": 55, "term": 11})
    assert "policy long" in str(refusal.value)
    assert "policy short" not in str(refusal.value)


def stays_healthy(tmp_path, text, given_as="intensities", notes=None, **keys):
    """The probabilities of one and two years without falling sick, from age 40."""
    path = tmp_path / "rates.csv"
    path.write_text(text)
    model = three_states({"file": str(path), **keys}, None, None, 0.1, given_as)
    return by_state(parts(configuration(model, INCOME, {"term": 2}), notes)[0], "probability")["healthy"][
        1:
    ].to_list()


@pytest.mark.parametrize("given_as", ["intensities", "probabilities"])
@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("age,intensity\n40,0.1\n41,0.3\n", {}),
        ("Edad;mu\n41;0,3\n40;0,1\n", {}),
        ("age,fitted\n40,10%\n41,30%\n", {}),
        ("age,crude,fitted,qx\n40,9,0.1,0.09516258196404\n41,9,0.3,0.25918177931828\n", {}),
        ("age,fitted,qx\n40,0.09516258196404,0.09516258196404\n41,0.25918177931828,0.25918177931828\n", {}),
        ("age,probability\n40,0.09516258196404\n41,0.25918177931828\n", {}),
        ("age,mu\n42,0.1\n43,0.3\n", {"age_shift": 2}),
        (
            "age,sex,sigma\n40,M,0.1\n41,M,0.3\n40,F,1\n",
            {"where": {"sex": "M"}, "columns": {"intensity": "sigma"}},
        ),
    ],
)
def test_files_of_rates_by_age(tmp_path, text, keys, given_as):
    assert stays_healthy(tmp_path, text, given_as, **keys) == pytest.approx(np.exp([-0.1, -0.4]))


def test_a_column_called_rate_is_of_the_models_own_kind(tmp_path):
    text = "age,rate\n40,0.1\n41,0.3\n"
    assert stays_healthy(tmp_path, text) == pytest.approx(np.exp([-0.1, -0.4]))
    assert stays_healthy(tmp_path, text, "probabilities") == pytest.approx([0.9, 0.63])


def test_skipped_ages_are_interpolated_with_a_warning(tmp_path):
    notes = Notes()
    assert stays_healthy(tmp_path, "age,mu\n40,0.1\n42,0.5\n", notes=notes) == pytest.approx(
        np.exp([-0.1, -0.4])
    )
    assert "skips ages, such as 41" in notes.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,mu\n40,0.1\n41,-0.3\n", r"line 3.*negative, for .*healthy->sick at age 41"),
        ("age,mu\n40,0.1\n41,\n", r"line 3.*needs a value"),
        ("age,mu\n40,0.1\n40,0.2\n", r"line 3.*repeated"),
        ("age,probability\n40,0.1\n41,1.5\n", r"line 3.*above 1, for .*healthy->sick at age 41"),
        ("age,mu\n40,0.1\n", "healthy->sick has no rate at age 41"),
        ("age,sigma\n40,0.1\n", "no column of rates; head it intensity"),
        ("when,mu\n40,0.1\n", "no column for age"),
        ("age,duration,mu\n40,0,1\n40,1,1\n41,0,1\n", "no rate for age 41 at duration 1"),
    ],
)
def test_bad_files(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        stays_healthy(tmp_path, text)


def test_a_two_way_file_goes_by_age_at_onset_and_band_of_duration(tmp_path):
    path = tmp_path / "recovery.csv"
    path.write_text(
        "age,duration,fitted\n39,0,9\n39,0.6,2\n39,1.5,0.5\n40,0,7\n40,0.6,7\n40,1.5,7\n41,0,7\n41,0.6,7\n41,1.5,7"
    )
    model = three_states(None, {"file": str(path)}, None, None)
    valued = part(model, INCOME, {"term": 2, "state": "sick", "state_duration": 0.5})
    assert by_state(valued, "probability")["sick"].to_list() == pytest.approx(np.exp([0, -2.7, -3.2]))
    with pytest.raises(InputError, match="began before age 39, where sick->healthy starts"):
        part(model, INCOME, {"term": 2, "state": "sick", "state_duration": 1.5})


def test_rates_by_sex():
    model = three_states({"male": 0.1, "female": {"flat": 0.3}}, None, None, 0.1, "probabilities")
    valued = part(model, INCOME, {"sex": "male"}, {"sex": "female"})
    assert valued.projection.pricing.transitions[0, 1][0].tolist() == pytest.approx([0.1, 0.3])


def test_a_model_on_the_basis_has_a_best_estimate_of_its_own():
    model = three_states(0.1, 0.3, "basis", {"table": "basis", "factor": 3}, "probabilities")
    sections = {"basis": {"mortality": {"flat": 0.02}}, "best_estimate": {"mortality": {"flat": 0.01}}}
    projection = part(model, INCOME, **sections).projection
    found = [
        chain.transitions[state, 2][0, 0]
        for chain in (projection.pricing, projection.best_estimate)
        for state in (0, 1)
    ]
    assert found == pytest.approx([0.02, 0.06, 0.01, 0.03])


@pytest.mark.parametrize(
    ("states", "keys", "dead"),
    [
        (["a", "dead", "b"], {}, 1),
        (["a", "b", "gone"], {}, 2),
        (["a", "x", "b"], {"dead": "x"}, 1),
        (["a", "b", "c"], {"dead": "none"}, None),
    ],
)
def test_which_state_is_death(states, keys, dead):
    model = {"states": states, "intensities": {f"a->{state}": 0.1 for state in states[1:]}, **keys}
    notes = Notes()
    (valued,) = parts(configuration(model, {"lump_sums": {"a->b": 1}}), notes)
    assert valued.projection.pricing.dead == dead
    assert any("is taken to be death" in warning for warning in notes.warnings) == ("gone" in states)


def test_the_resolved_settings_can_be_run_again():
    settings = configuration(with_transitions(CONTINUOUS, sick_dead=DEATH), INCOME | {"timing": "continuous"})
    resolved = load_document(settings, notes=Notes()).resolved
    again = settings | {key: resolved[key] for key in ("models", "products")}
    assert load_document(again, notes=Notes()).resolved == resolved


def test_the_top_level_assumptions_that_a_model_ignores_are_named():
    notes, ignored = Notes(), {"lapses": [0.1], "mortality": {"flat": 0.5}}
    (valued,) = parts(configuration(DISCRETE, INCOME, best_estimate=ignored), notes)
    assert valued.best_estimate.lapses is None
    assert valued.best_estimate.transitions[0, 2][0, 0] == pytest.approx(0.02)
    assert [("no lapses" in text, "from its model" in text) for text in notes.assumptions[:2]] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.parametrize(("term", "warned"), [(25, True), (26, False)])
def test_a_benefit_that_starts_after_the_term_is_warned_of(term, warned):
    notes, pension = Notes(), {"annuities": {"sick": 1, "healthy": {"amount": 1, "from_age": 65}}}
    parts(configuration(DISCRETE, pension, {"id": "short", "age": 43, "duration": 3, "term": term}), notes)
    assert ["starts at age 65, but the term of policy short" in text for text in notes.warnings] == [
        True
    ] * warned


def test_lapses_on_single_premiums_are_warned_of():
    notes = Notes()
    parts(configuration(DISCRETE, INCOME | {"best_estimate": LAPSES}, {"premium_term": 1}), notes)
    assert "have no effect" in notes.warnings[0]
