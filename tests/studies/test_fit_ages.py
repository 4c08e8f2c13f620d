"""Bands and open groups of ages in an experience."""

import numpy as np
import pytest

from actuary_cli import InputError, fit_table


def force(age):
    return 0.01 * np.exp(0.09 * (age - 60))


@pytest.fixture
def experience(tmp_path):
    """Write rows of a label and the age whose force of mortality it has."""

    def write(rows, header="age", more=""):
        lines = [f"{label};{1e5 * force(age):.6f};100000" for label, age in rows]
        (tmp_path / "data.csv").write_text("\n".join([f"{header};deaths;exposure", *lines, more]), "utf-8")
        return tmp_path / "data.csv"

    return write


def assert_true_rates(result, first, last, rel=1e-5):
    table = result.table.head(last - first + 1)
    assert table["age"].to_list() == list(range(first, last + 1))
    assert table["fitted"].to_numpy() == pytest.approx(force(np.arange(first, last + 1)), rel=rel)
    assert any(f"Above age {last} " in text for text in result.notes.assumptions)


SINGLE_AGES = [(age, age) for age in range(60, 85)]


@pytest.mark.parametrize(
    "label",
    ["85+", "85 +", "85 and over", "85 years or older", ">=85", "85 y más años", "85 ans ou plus", "Y_GE85"],
)
def test_an_open_group_is_left_out_with_a_warning(experience, label):
    data = experience([*SINGLE_AGES, (label, 93)])
    result = fit_table(data)
    assert_true_rates(result, 60, 84)
    (warning,) = result.notes.warnings
    assert f"line 27: the open age group {label} " in warning
    assert "--ages 60-84" in warning
    assert not fit_table(data, ages="60-84").notes.warnings


def test_a_last_row_that_looks_like_an_open_group_draws_a_warning(experience):
    data = experience(SINGLE_AGES, more="85;120000;640000")
    assert "If it means 85 and over" in fit_table(data).notes.warnings[0]
    assert not fit_table(experience([*SINGLE_AGES, (85, 85)])).notes.warnings


@pytest.mark.parametrize("width", [5, 10])
@pytest.mark.parametrize(
    "form",
    [
        "{0}",
        "{0}-{1}",
        "{0} – {1}",
        "{0} to {1}",
        "De {0} a {1} años",
        "Y{0}-{1}",
        "[{0},{2})",
        "{0} bis unter {2}",
    ],
)
def test_bands_are_fitted_at_their_middle(experience, form, width):
    rows = [(form.format(x, x + width - 1, x + width), x + (width - 1) / 2) for x in range(40, 90, width)]
    result = fit_table(experience(rows), ages="40-89")
    assert_true_rates(result, 40, 89)
    assert not result.notes.warnings


@pytest.mark.parametrize(
    "labels", [["0", "1", "5", "10", "15", "20+"], ["<1", "1-4", "5-9", "10-14", "15-19", "20+"]]
)
def test_an_abridged_table_with_a_total(experience, labels):
    rows = [("Total", 50), *zip(labels, [0, 2.5, 7, 12, 17, 60], strict=True)]
    assert_true_rates(fit_table(experience(rows)), 0, 19)


def test_an_empty_last_age_marks_the_open_group(experience):
    rows = [*((f"{age};{age + 4}", age + 2) for age in range(60, 85, 5)), ("85;", 93)]
    assert_true_rates(fit_table(experience(rows, "age;age_to")), 60, 84)


def test_ages_in_the_middle_of_their_bands(experience):
    result = fit_table(experience([(age, age) for age in range(42, 90, 5)]))
    assert_true_rates(result, 40, 89)
    assert "42 means 40-44" in result.notes.warnings[0]


def test_a_smoother_fills_in_five_year_bands(experience):
    data = experience([(age, age + 2) for age in range(40, 90, 5)])
    assert_true_rates(fit_table(data, method="dynamic"), 40, 89, rel=1e-3)
    assert "flattens" in fit_table(data, method="copas-haberman").notes.warnings[0]
    with pytest.raises(InputError, match="bands of ages"):
        fit_table(data, method="moving-average")


def test_ages_written_with_an_exponent_and_a_code_that_the_ages_option_leaves_out(experience):
    rows = [*((f"{age:.3e}", age) for age in range(60, 85)), (999, 70)]
    assert_true_rates(fit_table(experience(rows), ages="60-84"), 60, 84)
    with pytest.raises(InputError, match=r"999.*not an age"):
        fit_table(experience(rows))


def test_bands_that_overlap_draw_a_warning(experience):
    rows = [("40-44", 42), ("45-49", 47), ("45-54", 49.5), ("55-59", 57)]
    assert "line 4: ages 45-54 overlap" in fit_table(experience(rows)).notes.warnings[0]


@pytest.mark.parametrize(
    ("label", "words"),
    [
        ("85.5", "not a whole age"),
        ("1-Apr", "such as 40-44"),
        ("89-85", "lower age first"),
        ("85-999", "does not end a band"),
    ],
)
def test_a_label_that_is_no_age_is_refused(experience, label, words):
    with pytest.raises(InputError, match=f"line 27.*{label}.*{words}"):
        fit_table(experience([*SINGLE_AGES, (label, 85)]))


def test_bands_that_share_their_ends_run_between_birthdays(experience):
    result = fit_table(experience([(f"{age}-{age + 5}", age + 2) for age in range(60, 85, 5)]))
    assert_true_rates(result, 60, 84)
    assert "60-65 is taken to hold age 60 and not 65" in result.notes.warnings[0]
    result = fit_table(experience([(f"{age}-{age + 1}", age) for age in range(60, 85)]))
    assert_true_rates(result, 60, 84)
    assert not result.notes.warnings


@pytest.mark.parametrize(
    ("heading", "exposure", "options"),
    [
        ("age;deaths;exposure\nyears;number;person-years", 100_000, {}),
        ("age;deaths;exposure\n;;thousands", 100, {}),
        ("age;deaths;Exposure (months)", 1_200_000, {}),
        ("age;deaths;Risk (days)", 36_525_000, {"columns": {"exposure": "Risk (days)"}}),
        ("Âge;Décès;Exposition", 100_000, {}),
    ],
)
def test_the_unit_of_the_exposure_is_honoured(tmp_path, heading, exposure, options):
    lines = [f"{age};{1e5 * force(age):.6f};{exposure}" for age in range(60, 85)]
    (tmp_path / "data.csv").write_text("\n".join([heading, *lines]), "utf-8")
    result = fit_table(tmp_path / "data.csv", **options)
    assert_true_rates(result, 60, 84)
    assert not result.notes.warnings


@pytest.mark.parametrize(
    "text",
    [
        ",Men,,Women,\nage,deaths,exposure,deaths,exposure\n60,20,1000,10,1000\n61,30,1000,20,1000\n"
        "62,40,1000,30,1000\n",
        "sexo,age,deaths,exposure\n"
        + "".join(
            f"Hombres,{age},{men},1000\nMujeres,{age},{men - 10},1000\n"
            f"Ambos sexos,{age},{2 * men - 10},2000\n"
            for age, men in [(60, 20), (61, 30), (62, 40)]
        ),
    ],
    ids=["side by side", "with rows for both"],
)
def test_each_sex_and_their_total_count_every_death_once(tmp_path, text):
    (tmp_path / "data.csv").write_text(text, "utf-8")
    deaths = [
        fit_table(tmp_path / "data.csv", sex=sex).table["actual"].sum() for sex in ("male", "female", "total")
    ]
    assert deaths == [90, 60, 150]


def test_the_advice_to_name_a_column_can_be_typed_as_it_stands(experience):
    with pytest.raises(InputError, match="add --columns age=HEADER"):
        fit_table(experience(SINGLE_AGES, header="years lived"))


def test_the_summary_accounts_for_the_rows_and_names_the_ignored_columns(tmp_path):
    ages = [59, 60, 61, 62, "63+"]
    lines = [
        f"{sex},{age},{10 + row},1000,North" for sex in ("male", "female") for row, age in enumerate(ages)
    ]
    (tmp_path / "data.csv").write_text("\n".join(["sex,age,deaths,exposure,region", *lines]), "utf-8")
    assert fit_table(tmp_path / "data.csv", sex="female", ages="60-63").summary[-1].items == [
        ("Rows", "10 read, 7 left out (5 by sex, 1 by age, 1 in an open age group), 3 used"),
        ("Columns ignored", "region"),
    ]
