"""Amounts, second lives and named columns, as the policy reader hands them on."""

import polars as pl
import pytest

from actuary_cli.inputs.loaders.policies.used import matching
from tests.inputs.policy_reading import TERM, export, policy, read

PENSION = {"product": "annuity", "sex": "male", "age": 70}
SPOUSE = {"sex_2": "female", "age_2": 66}


def pension(**changes):
    return PENSION | {"sum_insured": 1000} | changes


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("Mensual", (12, 120, None)),
        ("half yearly", (2, 20, None)),
        ("4", (4, 40, None)),
        ("", (3, 30, None)),
        ("Única", (3, 10, 1)),
    ],
)
def test_an_instalment_makes_a_yearly_premium(desk, mode, expected):
    setting = export(desk, "Forma de pago;Importe recibo", f"{mode};10")
    frame = read(desk, setting, products={"term": {"frequency": 3}}).frame
    assert frame.select("frequency", "premium", "premium_term").row(0) == expected
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    ("payments", "expected"), [("14", (14, 12600)), ("", (12, 10800)), ("1", (1, 10800))]
)
def test_a_monthly_pension_is_never_taken_for_a_yearly_one(desk, payments, expected):
    frame = read(desk, export(desk, "Pensión mensual;Nº pagas", f"900;{payments}", base=PENSION)).frame
    assert frame.select("frequency", "current_sum", "sum_insured").row(0) == (*expected, None)


def test_a_default_sum_does_not_compete_with_a_current_one(desk):
    setting = export(
        desk, "Capital pendiente", "700", "", base=policy(sum_insured=None), defaults={"sum_insured": 5}
    )
    assert read(desk, setting).frame.select("sum_insured", "current_sum").rows() == [(None, 700), (5, None)]


def test_a_sum_that_has_changed_since_issue_is_named(desk):
    def named(**changes):
        read(desk, [policy(product="decreasing-term", **changes)])
        return any("current_sum" in text for text in desk.notes.assumptions)

    assert (named(duration=3), named(duration=0), named(duration=3, current_sum=700)) == (True, False, False)


@pytest.mark.parametrize(
    "headers",
    [
        "sex_2;birth_date_2",
        "Sexo cónyuge;F. Nacimiento del cónyuge",
        "Spouse's gender;Partner DOB",
        "Sexo 2º asegurado;Fecha de nacimiento segundo asegurado",
        "Second insured sex;Date of birth (spouse)",
    ],
)
def test_a_second_life_is_aged_at_the_issue_date(desk, headers):
    setting = export(desk, f"issue_date;{headers}", "2020-03-01;F;1980-05-01", "2020-03-01;;")
    rows = read(desk, setting).frame.select("age_2", "female_2", "birth_year_2", "rating_2").rows()
    assert rows == [(45, True, 1980, 1), (None, None, None, 1)]
    assert not desk.notes.warnings


def test_the_second_sex_is_read_in_the_company_of_the_first(desk):
    setting = export(desk, "Sexo cónyuge;Edad cónyuge", "M;38", ";0", base=policy(sex="H"))
    assert read(desk, setting).frame.select("female", "female_2").rows() == [(False, True), (False, None)]


@pytest.mark.parametrize(
    ("given", "expected", "warning"),
    [
        (SPOUSE | {"reversion": "60%"}, (66, 0.6), None),
        (SPOUSE | {"reversion": 0}, (None, 0), None),
        (SPOUSE, (None, 0), "no reversion"),
        ({"reversion": 0.6}, (None, 0), "no second life"),
    ],
)
def test_a_reversion_and_a_second_life_need_each_other(desk, given, expected, warning):
    assert read(desk, [pension(**given)]).frame.select("age_2", "reversion").row(0) == expected
    assert desk.warned(warning) if warning else not desk.notes.warnings


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("age_2", "38", "line 2, column sex_2: is empty; the second life has an age"),
        ("sex_2", "F", "has no age"),
        ("life_id;life_id_2;age_2;sex_2", "L;L;40;male", "another person"),
        ("reversion", "60", "'60' is not a share"),
        ("guarantee", "5", "only an annuity"),
        ("annuity_instalment", "5", "not an annuity"),
        ("premium;premium_instalment;frequency", "100;10;12", "makes 120.00 a year, but premium is 100.00"),
        ("frequency", "often", "is not a frequency"),
        ("flat_extra", "2", "like 2‰"),
        ("issue_date;expiry_date", "2020-01-01;2045-01-01", "disagrees with the term"),
        ("count", "-1", "is not a count"),
    ],
)
def test_bad_cells_in_our_own_columns_are_refused(desk, headers, cells, words):
    assert words in desk.refusal(read, desk, export(desk, headers, cells))


def test_instalments_may_be_rounded_to_the_cent(desk):
    assert read(desk, [policy(premium=100, premium_instalment=8.33, frequency=12)]).frame["premium"][0] == 100


def test_a_column_read_on_a_guess_warns_unless_the_user_names_it(desk):
    setting = export(desk, "Forma de pago;Edad cónyuge", "Transferencia;", "Mensual;38")
    assert read(desk, setting).frame.select("frequency", "age_2").rows() == [(1, None), (12, None)]
    assert desk.warned("'Transferencia' is not a frequency")
    assert desk.warned("without its second life")
    assert "not a frequency" in desk.refusal(
        read, desk, setting | {"columns": {"frequency": "Forma de pago"}}
    )


def test_one_year_terms_that_seem_expired_are_probably_renewable(desk):
    message = desk.refusal(read, desk, export(desk, "issue_date", "2019-03-01", base=policy(term=1)))
    assert "renewable-term" in message
    assert "expired: skip" not in message


def test_the_policies_of_one_life_may_be_a_year_apart_in_age(desk):
    life = {"life_id": "L", "age": None, "birth_date": "1980-05-01"}
    rows = [policy(**life, issue_date="2020-03-01"), policy(**life, issue_date="2020-12-01")]
    assert read(desk, rows).frame["age"].to_list() == [45, 46]
    assert "differs from the age" in desk.refusal(read, desk, [*rows, policy(life_id="L", age=47)])


def test_a_second_life_is_the_same_person_as_on_her_own_policy(desk):
    own = policy(life_id="W", sex="female", age=None, birth_date="1987-09-01")
    frame = read(desk, [own, policy(life_id_2="W", age_2=38)]).frame
    assert frame.select("female_2", "birth_year_2").row(1) == (True, 1987)
    assert "differs from the sex" in desk.refusal(
        read, desk, [own, policy(life_id_2="W", age_2=38, sex_2="male")]
    )
    assert "differs from the age" in desk.refusal(read, desk, [own, policy(life_id_2="W", age_2=50)])


def test_a_count_may_be_nothing_or_a_fraction(desk):
    assert read(desk, [policy(count=0), policy(count=2.5)]).frame["count"].to_list() == [0, 2.5]


def test_used_columns_arrive_as_text(desk):
    setting = export(desk, "Fumador;Forma de pago", " Sí ;Mensual", ";Anual", base=TERM | {"sex": "H"})
    used = ["fumador", "Forma de pago", "frequency", "sex"]
    policies = read(desk, setting, used)
    rows = policies.frame.select(f"column:{name}" for name in used).rows()
    assert rows == [("Sí", "Mensual", "12", "male"), (None, "Anual", "1", "male")]
    assert not policies.rows.ignored
    assert not desk.notes.warnings
    assert "did you mean Fumador?" in desk.refusal(read, desk, setting, ["fumadr"])


def test_a_listed_policy_may_carry_only_the_columns_that_are_used(desk):
    rows = [policy(channel="bank"), policy()]
    assert read(desk, rows, ["channel"]).frame["column:channel"].to_list() == ["bank", None]
    assert "policies.0.channel: unknown key" in desk.refusal(read, desk, rows)
    assert "did you mean channel?" in desk.refusal(read, desk, [policy(chanel="bank")], ["channel"])


@pytest.mark.parametrize(
    ("name", "values", "wanted"),
    [
        ("smoker", ["Yes", "no"], "true"),
        ("sex", ["female", "male"], "mujer"),
        ("frequency", ["12", "1"], "monthly"),
    ],
)
def test_values_match_by_their_meaning(name, values, wanted):
    assert matching(pl.Series(f"column:{name}", values), [wanted]).to_list() == [True, False]


def test_an_assumed_spouse(desk):
    products = {"annuity": {"reversion": 0.5, "guarantee": 5, "spouse": {"age_gap": -3, "married": 0.8}}}
    frame = read(
        desk, [pension(), pension(**SPOUSE), pension(reversion=0, guarantee=0)], products=products
    ).frame
    rows = frame.select("age_2", "female_2", "reversion", "guarantee").rows()
    assert rows == [(67, True, 0.4, 5), (66, True, 0.5, 5), (None, None, 0, 0)]
    assert any("3 years younger" in text for text in desk.notes.assumptions)


RENEWABLE = {"kind": "renewable-term", "expiry_age": 70, "boundary": "expiry"}


@pytest.mark.parametrize(
    ("cells", "ages"),
    [([";", "65;", ";2040-07-01"], [70, 65, 55]), ([";2026-07-01", ";2026-06-30"], [70, 70])],
)
def test_when_a_renewable_cover_ends(desk, cells, ages):
    base = policy(product="tar", term=1, issue_date="2020-07-01")
    frame = read(
        desk, export(desk, "expiry_age;expiry_date", *cells, base=base), products={"tar": RENEWABLE}
    ).frame
    assert frame.select("term", "expiry_age").rows() == [(None, age) for age in ages]


def test_a_riders_column_counts_only_on_its_own_product(desk):
    rider = {"kind": "disability", "sum": {"column": "Capital IPA"}, "rates": {"flat": 0.001}}
    products = {"own": {"kind": "term", "riders": {"ipa": rider}}}
    setting = export(desk, "product;CAPITAL IPA", "own;1.500,50", "own;", "term;9", base=policy(product=None))
    assert read(desk, setting, products=products).frame["rider:ipa"].to_list() == [1500.5, 0, 0]
    assert not desk.notes.warnings
    listed = [policy(product="own", **{"Capital IPA": 7})]
    assert read(desk, listed, products=products).frame["rider:ipa"].to_list() == [7]
    lacking = export(desk, "Capital IPT", "5", base=policy(product="own"))
    assert "did you mean Capital IPT?" in desk.refusal(read, desk, lacking, products=products)


@pytest.mark.parametrize(
    ("cell", "words"), [("lots", "'lots' is not a number"), ("-5", "'-5' must be above 0"), ("", "is empty")]
)
def test_a_policys_only_benefit_is_never_passed_over(desk, cell, words):
    setting = export(desk, "Capital pendiente", "700", cell, base=policy(sum_insured=None))
    assert f"line 3, column Capital pendiente (current_sum): {words}" in desk.refusal(read, desk, setting)


@pytest.mark.parametrize("header", ["F. Inicio vigencia", "Fecha de vencimiento", "Fecha de baja"])
def test_a_date_read_on_a_guess_needs_no_valuation_date(desk, header):
    assert read(desk, export(desk, header, "2020-07-01"), valuation_date=None).rows.valued == 1
    assert desk.warned("valuation_date")


@pytest.mark.parametrize(("mode", "warns"), [("monthly", True), ("annual", False)])
def test_instalments_of_a_single_premium_draw_a_warning(desk, mode, warns):
    read(desk, export(desk, "frequency;premium_instalment;premium_term", f"{mode};100;1"))
    assert ["is a single premium" in text for text in desk.notes.warnings] == [True] * warns
