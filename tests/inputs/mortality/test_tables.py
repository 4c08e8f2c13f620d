import numpy as np
import pytest

from actuary_cli import price
from actuary_cli.basis.mortality import Entrants
from actuary_cli.inputs.bundled import BUNDLED, bundled_path
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.loaders.mortality.loading import load_mortality

BY_AGE = '<AxisDef id="Age"><AxisName>Age</AxisName></AxisDef>'


@pytest.fixture
def load(desk):
    def loader(content, **keys):
        setting = MortalitySetting.model_validate({"file": desk.write("q.txt", content), **keys})
        return load_mortality(setting, "m", desk.files())

    return loader


def along(mortality, age, years, female=False, born=1980):
    life = Entrants(np.array([female]), np.array([age]), np.array([born]), np.ones(1))
    return mortality.decrement(life, years)[:, 0].tolist()


def cells(first, rates):
    return "".join(f'<Y t="{label}">{rate}</Y>' for label, rate in enumerate(rates, first))


def by_age(first, rates, scaling=0):
    meta = f"<MetaData><ScalingFactor>{scaling}</ScalingFactor>{BY_AGE}</MetaData>"
    return f"<Table>{meta}<Values><Axis>{cells(first, rates)}</Axis></Values></Table>"


def by_age_and(axis, first, rows, description=""):
    axes = f'{BY_AGE}<AxisDef id="{axis}"/>'
    meta = f"<MetaData><TableDescription>{description}</TableDescription>{axes}</MetaData>"
    values = "".join(
        f'<Axis t="{age}"><Axis>{cells(first, rates)}</Axis></Axis>' for age, rates in rows.items()
    )
    return f"<Table>{meta}<Values>{values}</Values></Table>"


def xtbml(*tables, content="Insured Lives Mortality"):
    about = f"<ContentClassification><ContentType>{content}</ContentType></ContentClassification>"
    return f'<?xml version="1.0" encoding="utf-8"?><XTbML>{about}{"".join(tables)}</XTbML>'


@pytest.mark.parametrize("name", BUNDLED)
def test_each_bundled_table_is_closed_and_reads_alike_as_a_file(desk, load, name):
    table = load_mortality(MortalitySetting.model_validate(name), "m", desk.files()).table
    as_file = load(bundled_path(name).read_bytes(), base_year=BUNDLED[name].base_year).table
    assert table.closed
    assert np.array_equal(table.rates, as_file.rates)
    assert np.array_equal(table.improvement, as_file.improvement)
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    "text",
    [
        "Edad;qx_hombre;qx_mujer\n41;0,003;0,002\n40;0,002;0,001\n",
        "x,qx H,qx M\n40,0.002,0.001\n41,0.003,0.002\n",
        "age,qx_m,qx_f\n40,0.2%,1‰\n41,3‰,2‰\n",
        "age,male (‰),female (‰)\n40,2,1\n41,3,2\n",
        "age,Hombres,Mujeres\n40,2,1\n41,3,2\n",
        "age,sex,deaths,qx,lx,Lx\n40,M,1,0.002,9,8\n41,M,1,0.003,8,7\n40,F,1,0.001,9,8\n41,F,1,0.002,8,7\n",
        "age,lx_male,lx_female\n40,1000,1000\n41,998,999\n42,995.006,997.002\n",
        "age,male,female\n40,1000,1000\n41,998,999\n42,995.006,997.002\n",
    ],
)
def test_layouts_of_two_sexes(load, text):
    table = load(text).table
    assert (table.first_age, table.closed) == (40, False)
    assert table.rates == pytest.approx(np.array([[0.002, 0.003], [0.001, 0.002]]))


def test_per_mille_is_reported_when_recognised_and_obeyed_when_declared(desk, load):
    assert load("age,qx\n60,9.5\n61,11\n62,1000\n").table.rates[0].tolist() == pytest.approx(
        [0.0095, 0.011, 1]
    )
    assert desk.warned("read as per mille")
    young = "age,qx\n20,0.4\n21,0.5\n"
    load(young)
    assert desk.warned("If they are per mille")
    assert along(load(young, unit="per-mille"), 20, 2) == pytest.approx([0.0004, 0.0005])
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,qx\n40,0.002\n41,1.5\n42,0.003\n", "line 3, column qx: '1.5' is not a death rate"),
        ("age,qx\n40,0.002\n41,-0.1\n", "line 3"),
        ("age,qx\n70,2.1\n71,2.3\n", "per cent or per mille"),
        ("age,qx\n40,0.002\n43,0.003\n", "no rate at age 41, 42"),
        ("age,qx\n40,0.002\n40,0.003\n", "is repeated"),
        ("age,qx_male,qx_female\n40,0.002,\n41,0.002,0.001\n", "age 40 for women"),
        ("age,qx_male,qx_female\n40,0.002,\n", "qx_female is empty"),
        ("age,qx_m\n40,0.002\n", "male or mujer"),
        ("age,px\n40,0.998\n", "m.columns: {qx: HEADER}"),
        ("age,lx\n40,100\n41,101\n", "only falls"),
        ("age,qx,lambda\n40,0.002,0.01\n", "add `base_year`"),
        ("age,2020,2022\n40,0.002,0.001\n", "no rate at year 2021"),
        ("age,1,2,ultimate\n40,0.001,0.002,0.003\n", "m.select_by"),
        (xtbml(by_age(40, [0.1]), content="Projection Scale"), "holds no death rates"),
        (xtbml(by_age(40, [0.1]), by_age(40, [0.2])), "holds 2 tables"),
        (xtbml(by_age(40, [0.1, "x"])), "the cell at 41 holds 'x'"),
        (xtbml(by_age(40, [0.1, "nan"])), "not a death rate"),
        (xtbml(by_age_and("Duration", 1, {40: [0.1, 0.2]})), "no ultimate ones"),
        (xtbml(by_age_and("Duration", 1, {40: [0.1, 0.2]}), by_age(43, [0.3])), "no rate at age 42"),
        (xtbml(by_age_and("Duration", 1, {40: [0.1, 0.2]}), by_age(40, [0.3])), "listed by age at entry"),
        (xtbml(by_age_and("Month", 1, {40: [0.1]})), "by age and month"),
        ('<!DOCTYPE x [<!ENTITY a "0.1">]><XTbML>&a;</XTbML>', "entities"),
        ("<XTbML>\n<Table>", "line 2"),
    ],
    ids=lambda text: text[-30:],
)
def test_refusals(desk, load, text, words):
    assert words in desk.refusal(load, text)


@pytest.mark.parametrize(
    "text",
    [
        "age,year,qx\n40,2020,0.01\n40,2021,0.02\n41,2020,0.03\n41,2021,0.04\n",
        "age,2020,2021\n40,0.01,0.02\n41,0.03,0.04\n",
        "age,cohort,qx\n40,1980,0.01\n40,1981,0.02\n41,1980,0.04\n41,1981,0.04\n",
        xtbml(by_age_and("Year", 2020, {40: [0.01, 0.02], 41: [0.03, 0.04]})),
    ],
)
def test_generational_tables_are_read_along_the_cohort(load, text):
    mortality = load(text)
    assert along(mortality, 40, 2, born=1980) == [0.01, 0.04]
    assert along(mortality, 40, 2, born=1995) == [0.02, 0.04]


def test_improvement_rates_run_from_the_base_year(load):
    mortality = load("age,qx,lambda\n40,0.01,0.02\n41,0.02,0.03\n", base_year=2012, close=True)
    assert along(mortality, 40, 3) == pytest.approx([0.01 * np.exp(-0.16), 0.02 * np.exp(-0.27), 1])


@pytest.mark.parametrize(
    "text",
    [
        "x,q[x],q[x]+1,qx+2\n40,0.001,0.003,0.006\n41,0.002,0.004,0.007\n",
        "issue age,1,2,Ultimate\n40,0.001,0.003,0.006\n41,0.002,0.004,0.007\n",
        "attained age,Duration 0,Duration 1,Durations "
        "2+\n40,0.001,,\n41,0.002,0.003,\n42,,0.004,0.006\n43,,,0.007\n",
        xtbml(
            by_age_and("Duration", 1, {40: [0.001, 0.003], 41: [0.002, 0.004]}), by_age(42, [0.006, 0.007])
        ),
        xtbml(
            by_age_and("Duration", 1, {40: [0.001, 0.9], 41: [0.002, 0.003], 42: ["", 0.004]}, "q[x-t]+t"),
            by_age(42, [6, 7], scaling=3),
        ),
    ],
)
def test_select_tables_are_read_by_entry_age_and_duration(load, text):
    mortality = load(text)
    assert along(mortality, 40, 4) == pytest.approx([0.001, 0.003, 0.006, 0.007])
    assert along(mortality, 41, 3) == pytest.approx([0.002, 0.004, 0.007])


def test_a_file_for_each_sex_and_one_table_of_several(desk, load):
    women = desk.write("w.xml", xtbml(by_age(40, [0.5]), by_age(40, [0.1, 0.2, 1])))
    mortality = load(xtbml(by_age(40, [0.5]), by_age(40, [0.3, 1])), female_file=women, sheet=2)
    assert mortality.table.rates.tolist() == [[0.3, 1, 1], [0.1, 0.2, 1]]


def test_zeros_that_pad_the_oldest_ages_are_not_rates(load):
    assert load(xtbml(by_age(108, [0.9, 0.99999, 0, 0]))).table.last_age == 109


def test_an_open_table_serves_only_the_cover_within_it_until_it_is_closed(desk, load):
    text = "age,qx\n90,0.1\n91,0.125\n"
    assert along(load(text, close=94), 91, 4) == pytest.approx([0.125, 0.25, 0.5, 1])
    assert load("age,lx\n90,10\n91,5\n92,0\n93,0\n").table.rates.tolist() == [[0.5, 1]]
    basis = {"mortality": {"file": desk.write("q.csv", text)}, "interest": 0}
    policy = {"product": "term", "age": 90, "sum_insured": 1}
    assert desk.book([policy | {"term": 2}], basis=basis).years == 2
    assert "`close`" in desk.refusal(desk.book, [policy | {"term": 3}], basis=basis)


def test_a_table_saved_in_spain_gives_the_published_premium(desk):
    """Pons Cardell and Sarrasí Vizcarra: five years' term cover of 1,000 at 35, on PASEM 2010 at 2.5%."""
    rows = bundled_path("pasem2010").read_text().partition("\n")[2].translate(str.maketrans(",.", ";,"))
    table = {"file": desk.write("pasem.csv", "Edad;qx_hombre;qx_mujer\n" + rows)}
    policy = {"product": "term", "age": 35, "sex": "male", "sum_insured": 1000, "term": 5}
    result = price({"basis": {"mortality": table, "interest": 0.025}, "policies": [policy]})
    assert result.policies["net_premium"][0] == pytest.approx(1.044122, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "Edad;qx;qy\n60 años;0,02;0,01\n61 y más años;1;1",
        "x,lx,ly\n60,100,100\n61,98,99\n62,0,0",
        "age,qx M (per mille),qx F (per mille)\n60,20,10\n61,1000,1000",
    ],
)
def test_the_column_of_women_is_not_passed_over(load, text):
    table = load(text)
    assert [along(table, 60, 1, female)[0] for female in (False, True)] == pytest.approx([0.02, 0.01])
