"""Synthetic look-alikes of the layouts that publishers use."""

import math
import re

import numpy as np
import polars as pl
import pytest
import yaml

from actuary_cli import tables
from actuary_cli.basis.mortality import Entrants
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.loaders.mortality.loading import load_mortality

AGES = range(60, 66)
SEXES = ("male", "female")
MEN = [0.010, 0.012, 0.014, 0.016, 0.018, 0.020]
WOMEN = [0.005, 0.006, 0.007, 0.008, 0.009, 0.010]


@pytest.fixture
def load(desk):
    def loader(content, **keys):
        name = content if content.endswith((".xlsx", ".parquet")) else desk.write("q.csv", content)
        return load_mortality(MortalitySetting.model_validate({"file": name, **keys}), "m", desk.files())

    return loader


def rows(template, men=MEN, women=WOMEN):
    lines = zip(AGES, men, women, strict=True)
    return "".join(
        template.format(x=x, m=m, w=w, M=round(m * 1e5), W=round(w * 1e5)) + "\n" for x, m, w in lines
    )


def along(mortality, age, years, female=False, born=1960):
    life = Entrants(np.array([female]), np.array([age]), np.array([born]), np.ones(1))
    return mortality.decrement(life, years)[:, 0].tolist()


def advised(message):
    """The first setting that a message spells out."""
    key, value = re.search(r"set m\.(\w+): (\{.*?\}|\[.*?\]|[\w-]+)", message).groups()
    return {key: yaml.safe_load(value)}


@pytest.mark.parametrize(
    "text",
    [
        "age,qx2001,qy2001\n" + rows("{x},{m},{w}"),
        "Females,,,,Males,,\nage,mx,qx,,age,mx,qx\n" + rows("{x},0.3,{w},,{x},0.3,{m}"),
        ",,Males,,,,Females\nage,qx,ex,,age,qx,ex\n" + rows("{x},{m},9,,{x},{w},9"),
        "age,qx,qy,crude_qx,fitted\n" + rows("{x},{m},{w},{w},{w}"),
        "Males,,,Females,\nYrs,qx,,age,qx\n" + rows("{x},{m},,{x},{w}"),
        "Life table, by sex and age\n\n,Men,,Women\nAge,q(x),e(x),q(x),e(x)\n" + rows("{x},{m},9,{w},9"),
        "Tafel: 1\nJahre, Geschlecht\n;männlich;;weiblich;\n"
        + ";Sterbewahrscheinlichkeit;;Sterbewahrscheinlichkeit;\n"
        + "2022/24;;;;\n"
        + rows("{x} Jahre;{m};e;{w};e").replace(".", ",")
        + '_____\n"q(x) = Wahrscheinlichkeit\nim Alter x"\n© 2025\n',
        "Quotient pour 100 000 survivants\n,Sexe masculin,,Sexe féminin,,Ensemble,\nÂge,,,,,,\n"
        + ',S(x),"Q(x, x+1)",S(x),"Q(x, x+1)",S(x),"Q(x, x+1)"\n'
        + rows("{x},9,{M},9,{W},9,700"),
        'age,"Male rate per 100,000","Female rate per 100,000"\n' + rows("{x},{M},{W}"),
        "Males\nage,qx\n" + rows("{x},{m}") + "\nFemales\nage,qx\n" + rows("{x},{w}"),
        "age,qx\nWomen\n" + rows("{x},{w}") + "Men\n" + rows("{x},{m}"),
        "Sexo,Edad,Riesgo de muerte\n" + rows("Ambos sexos,{x},0.5\nHombres,{x},{m}\nMujeres,{x},{w}"),
        f"sex,60,61,62,63,64,65\nmale,{str(MEN)[1:-1]}\nfemale,{str(WOMEN)[1:-1]}\n",
        ",,Females,,,Males,\nage,qx,lx,ex,qx,lx,ex\n" + rows("{x},{w},9,9,{m},9,9"),
        "Alter x/y,qx,qy\n" + rows("Y{x},{m},{w}").replace("Y65", ">=65"),
        "Edad,Tasa de mortalidad hombres,Tasa de mortalidad mujeres\n" + rows("{x},{m},{w}"),
        "Sex,Age,qx\nMale" + rows(",{x},{m}") + "Female" + rows(",{x},{w}"),
        "".join(
            f"{title}\nEdad,qx\n{rows(cells)}\n"
            for title, cells in [("Ambos sexos", "{x},0.5"), ("Hombres", "{x},{m}"), ("Mujeres", "{x},{w}")]
        ),
        "Age,Men,Women,Age,Men,Women\n60,.01,.005,64,.018,.009\n61,.012,.006,65,.02,.01\n"
        "62,.014,.007,,,\n63,.016,.008,,,\n",
        "age,qx male (loaded 34%),qx female (loaded 34%)\n" + rows("{x},{m},{w}"),
    ],
    ids=lambda text: text[:25],
)
def test_a_file_that_says_what_it_holds_needs_no_setting(desk, load, text):
    table = load(text).table
    assert table.first_age == 60
    assert table.rates == pytest.approx(np.array([MEN, WOMEN]))
    assert not desk.notes.warnings


def test_tables_side_by_side_keep_their_own_ages(load):
    text = "Men,,,Women,\nage,qx,,age,qx\n60,0.1,,61,0.4\n61,1,,60,0.3\n,,,62,1\n"
    assert load(text).table.rates.tolist() == [[0.1, 1, 1], [0.3, 0.4, 1]]


def test_equal_candidates_are_refused_with_the_settings_that_choose(desk, load):
    heading = (
        "Männer,,,Frauen,,\nAlter,Sterblichkeit,,Alter,Sterblichkeit,\n,Aggregat,Raucher,,Aggregat,Raucher\n"
    )
    text = heading + rows("{x},{m},0.3,{x},{w},0.2")
    assert load(text, **advised(desk.refusal(load, text))).table.rates.tolist() == [MEN, WOMEN]
    assert load(text, columns={"qx_male": 3, "qx_female": "F"}).table.rates[:, 0].tolist() == [0.3, 0.2]


def test_other_rates_and_trends_are_pointed_out_until_the_user_decides(desk, load):
    text = "Age,qx1994,AAx,qy1994,AAy,Male,Female\n" + rows("{x},{m},0.02,{w},0.01,0.3,0.2")
    assert load(text).table.rates.tolist() == [MEN, WOMEN]
    chosen, trends = map(advised, desk.notes.warnings)
    assert load(text, **chosen, ignore=["AAx", "AAy"]).table.rates.tolist() == [MEN, WOMEN]
    assert not desk.notes.warnings
    assert along(load(text, **trends), 60, 1) == pytest.approx([0.01 * math.exp(-0.02 * 26)])
    reduced = load(text, columns={"reduction_male": "AAx", "reduction_female": "AAy"})
    assert along(reduced, 60, 2, female=True) == pytest.approx([0.005 * 0.99**26, 0.006 * 0.99**27])


def test_a_column_that_only_looks_like_rates_is_offered_but_never_guessed(desk, load):
    cells = "60,0.01,0.02\n61,0.02,0.04\n62,0.04,0.08\n63,0.08,0.16\n"
    assert "m.columns: {qx_male: GKM, qx_female: GKF}" in desk.refusal(load, "age,GKM,GKF\n" + cells)
    assert along(load("age,qx,smoker\n" + cells), 60, 1) == [0.01]
    assert desk.warned("and not from smoker")


def test_a_mistyped_last_row_does_not_pass_for_a_note(desk, load):
    assert "line 3" in desk.refusal(load, "age,qx\n60,0.1\nsixty-one,high\n")


BY_YEAR = "age,1960,1961\n60,0.01,0.02\n61,0.03,0.04\n"


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (",Year of birth,\n" + BY_YEAR, {}),
        ("Tabla por año de nacimiento\n" + BY_YEAR, {}),
        (BY_YEAR, {"years": "birth"}),
        (",Nacidos en,\n" + BY_YEAR, {}),
        (BY_YEAR.replace("age", "Alter / Geburtsjahr"), {}),
        (BY_YEAR.replace("196", "born 196"), {}),
        ("Cohort,60,61\n1960,0.01,0.03\n1961,0.02,0.04\n", {}),
        ("Life tables (cohort 1x1)\n\nYear Age qx\n1960 60 .01\n1960 61 .03\n1961 60 .02\n1961 61 .04\n", {}),
    ],
)
def test_years_of_birth_are_not_calendar_years(desk, load, text, keys):
    assert [along(load(text, **keys), 60, 2, born=year) for year in (1960, 1961)] == [
        [0.01, 0.03],
        [0.02, 0.04],
    ]
    assert not desk.notes.warnings


def test_years_that_could_be_of_birth_are_queried(desk, load):
    assert along(load(BY_YEAR), 60, 2, born=1900) == [0.01, 0.04]
    assert desk.warned("m.years: calendar or birth")


@pytest.mark.parametrize(
    ("title", "queried"), [("Rates with the cohort effect", False), ("Tabla por generaciones", True)]
)
def test_a_projection_is_not_by_year_of_birth_for_being_called_generational(desk, load, title, queried):
    text = f"{title}\nage,2020,2021\n60,0.01,0.02\n61,0.03,0.04\n"
    assert along(load(text), 60, 2, born=1960) == [0.01, 0.04]
    assert desk.warned("m.years: calendar or birth") == queried


@pytest.mark.parametrize("label", ["Under 1", "<1", "Menos de 1 año", "unter 1", "Moins d'un an", "Y_LT1"])
def test_the_first_year_of_life_in_words(load, label):
    table = load(f"age,qx\n{label},0.004\n1,0.0003\n2,0.0002\n").table
    assert (table.first_age, table.rates.tolist()) == (0, [[0.004, 0.0003, 0.0002]])


def test_a_folded_table_keeps_each_trend_with_its_rate(load):
    text = "age,qx,lambda,age,qx,lambda\n60,0.01,0.01,62,0.03,0.03\n61,0.02,0.02,63,0.04,0.04\n"
    expected = [each / 100 * math.exp(-each / 100 * (each - 1)) for each in (1, 2, 3, 4)]
    assert along(load(text, base_year=2020), 60, 4) == pytest.approx(expected)
    assert along(load(text, base_year=2020, columns={"qx": "B"}), 60, 4) == pytest.approx(expected)


def test_central_rates_of_women_under_the_letter_y(load):
    assert load("x,mx,my\n60,0.2,0.1\n").table.rates[:, 0] == pytest.approx([0.181269, 0.095163], abs=1e-6)


def test_a_title_that_speaks_of_other_figures_is_quoted(desk, load):
    text = "Improvement scale AA\nAge,Male,Female\n" + rows("{x},{m},{w}")
    load(text)
    assert desk.warned("the title says 'Improvement scale AA'")
    load(text, columns={"qx_male": "Male", "qx_female": "Female"})
    assert not desk.notes.warnings


def test_a_table_for_one_sex_draws_a_warning_only_for_lives_of_the_other(desk):
    files = {sex: {"file": desk.write(f"{sex}.csv", f"age,qx {sex}\n60,0.1\n61,1\n")} for sex in SEXES}
    man = {"product": "whole-life", "sex": "male", "age": 60, "sum_insured": 1}
    woman, couple = man | {"sex": "female"}, man | {"age_2": 60, "sex_2": "female"}
    for policies, mortality, warned in [
        ([man, man], files["male"], False),
        ([man, woman], files["male"], True),
        ([man], files["female"], True),
        ([couple], files["male"], True),
        ([man, woman], {"by": "sex", "cases": files}, False),
        ([man], {"by": "sex", "cases": files}, False),
    ]:
        desk.book(policies, basis={"mortality": mortality, "interest": 0.02})
        assert desk.warned("men only") == warned


def test_ages_across_under_a_title_that_gives_the_sex(desk, load):
    text = "Probability of death for {} by calendar year,,\nYear,60,61\n2020,0.{}1,0.3\n2021,0.2,0.{}4\n"
    women = desk.write("w.csv", text.format("females", "0", "0"))
    both = load(text.format("males", "", ""), female_file=women)
    assert [along(both, 60, 2, female) for female in (False, True)] == [[0.1, 0.4], [0.01, 0.04]]
    load(text.format("males", "", ""))
    assert desk.warned("men only")
    load(text.format("males", "", ""), unisex=True)
    assert not desk.notes.warnings
    assert "only men's rates" in desk.refusal(load, text.format("females", "", ""), female_file=women)


def test_central_rates_are_converted_and_the_oldest_filled(desk, load):
    text = "Utopia, Death rates (period 1x1)\n\n Year Age Female Male Total\n"
    text += " 2020 109 0.5 1.5 0.9\n 2020 110+ 0.6 . 0.6\n"
    assert load(text).table.rates == pytest.approx(1 - np.exp(-np.array([[1.5, 1.5], [0.5, 0.6]])))
    assert any("1 − exp(−m)" in note for note in desk.notes.assumptions)
    assert along(load("age,mx\n60,0.1\n", columns={"qx": "mx"}), 60, 1) == [0.1]
    assert desk.warned("seems to hold central rates")


def test_survivors_by_year_of_birth_on_a_sheet_for_each_sex(desk, load):
    def sheet(lost):
        lives = [[60, 0, 1000], [61, 1000, 1000 - lost], [62, 1000 - 2 * lost, 500], [63, 0, 0]]
        return [[None, "ANNEE DE NAISSANCE"], ["Age", 1960, 1961], *lives]

    mortality = load(desk.workbook("q.xlsx", TF9=sheet(10), TH9=sheet(100)))
    assert along(mortality, 60, 3) == pytest.approx([0.1, 0.2, 1])
    assert along(mortality, 60, 3, female=True, born=1961) == pytest.approx([0.01, 49 / 99, 1])


def test_a_choice_of_sheet_then_of_table_then_of_columns_is_spelt_out(desk, load):
    def table(name, shift):
        cells = (
            [9, 9, None, x, m + shift, m, None, x, w + shift, w]
            for x, m, w in zip(AGES, MEN, WOMEN, strict=True)
        )
        return [[name], ["Year of birth", "qx", None, None, 1960, 1961, None, None, 1960, 1961], *cells, []]

    name = desk.workbook(
        "q.xlsx", New=[*table("C", 0.1), *table("P", 0.2)], Old=table("C", 0.3), Notes=[["Read"]]
    )
    keys = {}
    for _ in range(3):
        keys |= advised(desk.refusal(load, name, **keys))
    assert along(load(name, **keys), 60, 2, female=True) == pytest.approx([0.105, 0.106])
    assert along(load(name, **keys | {"header_line": 11}), 60, 2) == pytest.approx([0.21, 0.212])


def test_sheets_can_be_named_for_each_sex(desk, load):
    sheets = {
        name: [["age", "qx"], [60, rate]] for name, rate in [("One", 0.1), ("Two", 0.2), ("Three", 0.3)]
    }
    assert load(desk.workbook("q.xlsx", **sheets), sheet="Three", female_sheet=1).table.rates.tolist() == [
        [0.3],
        [0.1],
    ]


def test_the_last_duration_is_the_ultimate(load):
    text = "Age,0,1,2\n60,0.01,0.02,0.03\n61,0.04,0.05,0.06\n62,0.07,0.08,0.09\n63,0.10,0.11,0.12\n"
    assert along(load(text, select_by="attained-age"), 60, 4) == [0.01, 0.05, 0.09, 0.12]
    assert along(load(text, select_by="entry-age"), 60, 4) == [0.01, 0.02, 0.03, 0.06]


def test_the_export_of_the_society_of_actuaries(desk, load):
    def export(content):
        axes = 'Scaling Factor:,0\n"Row, Column->id:",Age,Duration\n"Row, Column->MinScaleValue:",60,1\n\n'
        select = f"Table # ,1\n{axes}Row\\Column,1,2\n60,0.01,0.02\n61,0.03,0.04\n\n"
        return f"Content Type:,{content}\n\n{select}Table # ,2\n{axes}Row\\Column,1,\n62,0.05,\n63,0.06,\n"

    assert along(load(export("Insured Lives Mortality")), 60, 4) == [0.01, 0.02, 0.05, 0.06]
    assert "holds no death rates" in desk.refusal(load, export("Projection Scale"))


def test_a_file_longer_than_the_survey_is_read_to_its_end(desk, load):
    frame = pl.DataFrame(
        [(year, age, year / 1e5) for year in range(2000, 2050) for age in range(100)],
        ["year", "age", "qx"],
        orient="row",
    )
    frame.write_parquet("q.parquet")
    for content in (frame.write_csv(), "q.parquet"):
        assert along(load(content), 99, 1, born=1950) == [0.02049]


def test_the_command_shows_what_was_read_and_takes_settings(desk):
    name = desk.write("q.csv", "age,qx A,qx B\n65,0.5,0.2\n66,1,1\n")
    assert "--set 'columns={qx: B}'" in desk.refusal(tables, name)
    *_, used, glance = tables(name, overrides=["columns={qx_male: B, qx_female: C}"]).summary
    assert ["qx_female", "qx B (column C)"] in used.rows
    assert glance.rows == [["Men", "0.500000", "1.00"], ["Women", "0.200000", "1.30"]]
    assert "no effect" in desk.refusal(tables, name, overrides={"factor": 2})
