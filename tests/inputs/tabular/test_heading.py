"""Titles, banners, units, merged cells and the columns that nobody asked for."""

from datetime import date

import pytest
import xlsxwriter

from actuary_cli.inputs.files import Column, Reading
from actuary_cli.inputs.tabular.workbook import Workbook

COLUMNS = [
    Column("id", "text"),
    Column("age", "number", required=False),
    Column("age_2", "number", ["spouse age"], required=False),
    Column("amount", "number", ["death benefit"], required=False),
    Column("rate", "number", required=False),
    Column("ends", "date", required=False, tentative=True),
    Column("fee", "number", required=False, tentative=True, guesses=["charge", "cost"]),
]


@pytest.fixture
def read(desk):
    def reader(content, defer=False, **reading):
        name = content if content == "t.xlsx" else desk.write("t.csv", content)
        return desk.files().table(name, COLUMNS, reading=Reading(**reading), key="risks", defer=defer)

    return reader


@pytest.mark.parametrize(
    "heading",
    [
        ",Insured,Spouse,Benefit,\nid,Age,Age,Disability,Death\n",
        "id,age,Spouse,Benefit,\n,,Age,Disability,Death\n",
        "id,age,Spouse,Disability,Death\n,,age,benefit,benefit\n",
        "Our book, at the year's end\n\nid,age,spouse age,other,amount\n,years,(years),€,€\n",
    ],
)
def test_headers_over_two_rows(desk, read, heading):
    sheet = read(heading + "A,40,38,7,100\n")
    assert sheet.frame.select("id", "age", "age_2", "amount").rows() == [("A", 40, 38, 100)]
    assert not desk.notes.warnings


def test_a_row_of_units_is_honoured_also_under_columns(read):
    sheet = read("In thousands\nid,x,Term\n,‰,months\nA,2,24\n", columns={"rate": "x", "age": "Term"})
    assert sheet.frame["rate"].to_list() == [0.002]
    assert (sheet.headers["age"], sheet.title) == ("Term (months)", "In thousands")


def test_a_first_row_without_figures_is_still_data(desk, read):
    assert read("id,age,note\nA,,new\nB,40,old\n").frame["id"].to_list() == ["A", "B"]
    assert "'forty' is not a number" in desk.refusal(read, "id,age\nA,forty\n")


def test_merged_cells_belong_to_every_row_and_column_that_they_cover(read):
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:A2", "id")
        sheet.merge_range("B1:C1", "Spouse")
        sheet.write_row("B2", ["Name", "Age", "Age", "rate"])
        sheet.write_row("A3", ["A", "x", 38, 40])
        sheet.write_row("A4", ["B", "y", 48, 50])
        sheet.merge_range("E3:E4", 0.125)
    rows = read("t.xlsx").frame.select("id", "age", "age_2", "rate").rows()
    assert rows == [("A", 40, 38, 0.125), ("B", 50, 48, 0.125)]


def test_a_repeated_header_is_named_by_letter_or_position(desk, read):
    text = "id,amount,amount\nA,1,2\n"
    assert "risks.columns: {amount: B}" in desk.refusal(read, text)
    assert [read(text, columns={"amount": name}).frame["amount"][0] for name in ("B", 3)] == [1, 2]


@pytest.mark.parametrize("address", ["A1048576", "XFD1048576"])
def test_a_stray_cell_costs_no_memory(desk, read, address):
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet("S")
        sheet.write_row("A1", ["id", "age", "amount"])
        sheet.write_row("A2", ["A", 40, 1.5])
        sheet.write(address, "x")
    assert read("t.xlsx").frame.select("id", "amount").rows() == [("A", 1.5)]
    assert desk.warned("row 1048576: skipped the stray cell 'x'") == (address == "A1048576")
    assert max(Workbook((desk.folder / "t.xlsx").read_bytes(), "t").cells("S", "string").shape) < 100


@pytest.mark.parametrize("names", [b"Mu\xc3\xb1oz\nJos\xe9", b"Jos\xe9\nMu\xc3\xb1oz"])
def test_a_stray_byte_is_mended_alone(desk, read, names):
    assert sorted(read(b"id\n" + names).frame["id"]) == ["José", "Muñoz"]
    assert desk.warned("Windows-1252 (1 in all)")


def test_unused_columns_are_offered_with_their_values_unless_dismissed(read):
    text = "id,amount,rate,branch,agent,office\nA,1 €,1,N,x,p\nB,$2,1, S ,y,q\nC,3 CHF,1,E,z,r\n"
    sheet = read(text, ignore="agent", columns={"rate": None, "office": None}, where={"id": ["A", "B"]})
    (branch,) = sheet.unused
    assert (branch.header, branch.values().to_list()) == ("branch", ["N", "S"])
    assert branch.sample.to_list() == ["N", "S", "E"]
    assert sheet.currencies("amount") == {"EUR", "USD"}
    assert "amount" not in read(text, ignore=["amount"]).headers


def test_a_tentative_column_never_stops_the_read(read):
    assert "fee" not in read("id,charge,cost\nA,1,2\n").headers
    assert read("id,charge,fee\nA,1,2\n").frame["fee"][0] == 2
    doubtful = read("id;ends;fee\nA;03/02/2030;1.500\n", defer=True)
    assert (doubtful.frame.select("ends", "fee").row(0), len(doubtful.unread)) == ((None, None), 2)
    assert read("id,ends\nA,03/02/2030\nB,13/02/2030\n").frame["ends"][0] == date(2030, 2, 3)
