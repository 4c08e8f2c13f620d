"""Policy files as administration systems and spreadsheets write them."""

from datetime import date

import pytest
import xlsxwriter

HEADER = "id,product,sex,age,term,sum_insured"
ROW = "A,term,F,40,10,1000"
DATED = "id,product,sex,birth_date,issue_date,term,sum_insured"


@pytest.fixture
def read(desk):
    def reader(*lines, **keys):
        return desk.book({"file": desk.write("p.csv", "\n".join(lines)), **keys}).policies

    return reader


@pytest.fixture
def read_formatted(desk):
    def reader(**cells):
        """One policy, with some cells given as a stored value and its number format."""
        row = {"product": "term", "sex": "F", "age": 40, "term": 10, "sum_insured": 1000}
        with xlsxwriter.Workbook("p.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, [*cells, *row])
            sheet.write_row(1, len(cells), row.values())
            for position, (value, code) in enumerate(cells.values()):
                sheet.write(1, position, value, book.add_format({"num_format": code}))
        return desk.book("p.xlsx").policies

    return reader


def test_an_id_keeps_the_zeros_that_a_workbook_shows(read_formatted):
    assert read_formatted(id=(7, "00000"))["id"][0] == "00007"
    assert read_formatted(id=("A7", "00000"))["id"][0] == "A7"


@pytest.mark.parametrize("stored", [0.5, 1])
def test_a_rating_shown_as_a_percentage_is_refused(desk, read_formatted, stored):
    assert f"'{stored:.0%}' has a unit" in desk.refusal(read_formatted, rating=(stored, "0%"))


@pytest.mark.parametrize("cell", [(10, "General"), (0.1, "0.0%"), (10, '0"%"')])
def test_each_cell_is_scaled_by_its_own_format(desk, read_formatted, cell):
    policies = read_formatted(**{"extra mortality (%)": cell, "commission": (0.3, "0%")})
    assert policies["rating"][0] == pytest.approx(1.1)
    assert not desk.notes.warnings


def test_dates_that_a_spreadsheet_half_converted_draw_a_warning(desk):
    rows = [DATED.split(",")]
    rows += [[n, "term", "F", born, None, 10, 1] for n, born in enumerate([date(1985, 6, 3), "06/30/1985"])]
    desk.book(desk.workbook("p.xlsx", S=rows))
    assert desk.warned("swapped")


def test_headers_may_be_shortened_or_garbled(desk, read):
    policies = read(
        "Num. de pÃ³liza;Producto;Tipo producto;Sexo;F. de nacimiento;Fec. efecto;Fecha emisión;Plazo;"
        "Capital;Nº de asegurados",
        "007;Temporal;X;H;15/07/1980;01/03/2020;01/01/2019;20;1000;3",
    )
    assert policies.select("id", "age", "duration", "count").row(0) == ("007", 45, 5, 3)
    assert not desk.notes.warnings


def test_an_expiry_date_is_not_offered_as_a_birth_date(desk, read):
    read("product,sex,age,sum_insured,Fecha Vencimiento", "whole-life,F,40,1,01/01/2040")
    assert desk.warned("a whole-life policy has no end")
    assert not desk.warned("birth_date")


@pytest.mark.parametrize(
    ("header", "cells", "warning"),
    [
        ("extra_mortality", "10", "write the sign"),
        ("extra_mortality", "2‰", "flat extra"),
        ("Prima,Forma de pago", "30,Mensual", "a year's premium"),
    ],
)
def test_likely_slips_draw_a_warning(desk, read, header, cells, warning):
    read(f"{HEADER},{header}", f"{ROW},{cells}")
    assert desk.warned(warning)


def test_a_subtotal_that_passes_for_a_policy_draws_a_warning(desk, read):
    read(
        "id,age,sum_insured",
        "1,40,5",
        "Total Vigo,40,5",
        "2,40,7",
        defaults={"product": "whole-life", "sex": "male"},
    )
    assert desk.warned("line 3: the id reads like a total")


def test_rules_and_a_page_footer_are_not_policies(read):
    lines = (
        HEADER,
        "--,---,---,---,---,---",
        ROW,
        "Total,,,,,1000",
        "",
        "Printed on 2 January,,,Page 1 of 1,,",
    )
    assert read(*lines)["id"].to_list() == ["A"]


def test_a_neutral_rating_may_stand_beside_extra_mortality(desk, read):
    header = f"{HEADER},rating,extra_mortality"
    assert read(header, f"{ROW},1.5,0", f"B{ROW},1,25%")["rating"].to_list() == [1.5, 1.25]
    assert "give only one" in desk.refusal(read, header, f"{ROW},1.5,50%")


def test_cover_for_life_takes_no_term(read):
    rows = "A,whole-life,F,40,99,1", "B,whole-life,F,40,,1", "C,annuity,F,70,0,1", "D,term,F,40,,1"
    assert read(HEADER, *rows, defaults={"term": 20})["term"].to_list() == [None, None, None, 20]


def test_a_child_may_be_insured_from_birth(desk, read):
    assert read(DATED, "A,term,F,2025-10-01,2025-11-01,10,1").select("age", "duration").row(0) == (0, 0)
    policies = desk.book("p.csv", dates="nearest-anniversary").policies
    assert policies.select("age", "duration").row(0) == (1, 1)
    assert desk.warned("a year away")


def test_a_short_year_may_be_the_coming_one(read):
    policies = read(DATED, "A,term,F,30JUN1985:00:00:00,01/01/26,10,1")
    assert policies.select("age", "duration").row(0) == (41, 0)


@pytest.mark.parametrize(
    ("wanted", "kept"), [("en vigor", "AB"), (1, "C"), (None, "D"), ("A+", "E"), (["A+", "Paid"], "E")]
)
def test_where_matches_values_as_people_read_them(desk, read, wanted, kept):
    values = zip("ABCDEF", ["En vigór", "EN  VIGOR", "01", "", "A+", "A-"], strict=True)
    rows = [f"{name},term,F,40,10,1,{value}" for name, value in values]
    assert "".join(read(f"{HEADER},Estado", *rows, where={"estado": wanted})["id"]) == kept
    assert desk.warned("finds no 'Paid'") == isinstance(wanted, list)


def test_where_takes_our_name_for_a_column(read):
    policies = read(HEADER.replace("age", "Edad"), ROW, "B,term,F,41,10,1", where={"age": 41})
    assert policies["id"].to_list() == ["B"]


@pytest.mark.parametrize(
    ("other", "keys"), [("", {"defaults": {"sex": "female"}}), ("H", {"sex_codes": {"M": "male"}})]
)
def test_settings_do_not_settle_a_sex_by_accident(desk, read, other, keys):
    rows = "A,term,M,40,10,1", f"B,term,{other},40,10,1"
    assert "a man or a woman" in desk.refusal(read, HEADER, *rows, **keys)


def test_a_mapping_written_backwards_is_named(desk, read):
    assert "as in sum_insured: SA" in desk.refusal(read, HEADER, ROW, columns={"SA": "sum_insured"})


def test_interest_that_has_lost_its_sign_draws_a_warning(desk):
    desk.book(
        desk.write("p.csv", f"{HEADER}\n{ROW}"),
        basis={"mortality": "pasem2020-rel-1", "interest": 0.75},
        best_estimate={"curve": [0.01, 0.5]},
    )
    assert desk.warned("write 0.75%")
    assert desk.warned("write 0.5%")
