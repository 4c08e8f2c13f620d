import gzip
import io
import sys
from datetime import date, datetime
from types import SimpleNamespace

import polars as pl
import pytest
import xlsxwriter

from actuary_cli.inputs import decoding
from actuary_cli.inputs.files import Check, Column, Reading
from actuary_cli.inputs.tabular import workbook

COLUMNS = [
    Column("id", "text", ["póliza"]),
    Column("amount", "number"),
    Column("rate", "number", required=False),
    Column("born", "date", required=False, not_after=date(2025, 12, 31)),
]


@pytest.fixture
def read(desk):
    def reader(content, **reading):
        name = desk.write("t.csv", content) if content != "t.xlsx" else content
        return desk.files().table(name, COLUMNS, reading=Reading(**reading), key="risks").frame

    return reader


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.234,5", "53.000"], [1234.5, 53000]),
        (["1,234.5", "53,000"], [1234.5, 53000]),
        (["1.000.000", "1.500"], [1e6, 1500]),
        (["0,125", "1,500"], [0.125, 1.5]),
        (["53.000 €", "EUR 7"], [53000, 7]),
        (["$53,000", "-$5"], [53000, -5]),
        (["1 234,5", "1\xa0000"], [1234.5, 1000]),
        (["1'234.5", "(12)"], [1234.5, -12]),
        (["2,5 %", "4‰"], [0.025, 0.004]),
        (["1,5E-3", "−2"], [0.0015, -2]),
    ],
)
def test_numbers_take_the_mark_that_the_column_shows(read, cells, numbers):
    text = "id;amount\n" + "".join(f"A{row};{cell}\n" for row, cell in enumerate(cells))
    assert read(text)["amount"].to_list() == pytest.approx(numbers)


def test_the_last_cell_of_another_column_can_settle_the_mark(read):
    text = "id;amount;rate\n" + "A;1.500;1\n" * 1500 + "B;2.500;0,5\n"
    assert read(text)["amount"].unique().sort().to_list() == [1500, 2500]


def test_rows_left_out_by_where_still_show_the_dialect_and_are_not_checked(read):
    frame = read("id;amount;status\nA;1.500;Live\nB;2,5;lapsed\nC;none;lapsed\n", where={"Status": "live"})
    assert frame["amount"].to_list() == [1500]


@pytest.mark.parametrize("text", ["id;amount\nA;1.500\n", "id\tamount\nA\t1,500\n", "id,amount\nA,150.000\n"])
def test_a_number_that_reads_two_ways_is_refused_until_the_mark_is_set(desk, read, text):
    assert "risks.decimal" in desk.refusal(read, text)
    assert read(text, decimal="comma")["amount"][0] != read(text, decimal="point")["amount"][0]


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ('id,amount\nA,"53,000"\n', 53000),
        ("id;amount;rate\nA;53.000;1.5\n", 53),
        ("id;amount;x\nA;1.234;3,1\n", 1234),
    ],
)
def test_a_reading_on_thin_evidence_comes_with_a_warning(desk, read, text, amount):
    assert read(text)["amount"][0] == amount
    assert desk.warned("risks.decimal")


def test_a_clean_file_with_three_decimals_passes_in_silence(desk, read):
    assert read("id,amount\nA,1.125\n")["amount"][0] == 1.125
    assert not desk.notes.warnings


@pytest.mark.parametrize(
    "cell",
    ["1977-02-23", "23/02/1977", "2/23/1977", "23.2.77", "19770223", "28179", "23-Feb-77", "Feb 23, 1977",
     "23 de febrero de 1977", "1977-02-23T00:00:00Z", "23/02/1977 0:00"],
)  # fmt: skip
def test_dates(read, cell):
    assert read(f"id;amount;born\nA;1;{cell}\n")["born"][0] == date(1977, 2, 23)


def test_the_order_of_day_and_month_comes_from_the_whole_file(desk, read):
    text = "id;amount;born\nA;1;03/02/1977\n"
    assert "risks.date_order" in desk.refusal(read, text)
    assert read(text, date_order="day-first")["born"][0] == date(1977, 2, 3)
    assert read(text + "B;1;12/31/1980\nC;1;4 Dec 1968\n")["born"][0] == date(1977, 3, 2)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,amount\nA,1\n\nB,forty\n", "t.csv, line 4, column amount: 'forty' is not a number"),
        ('id,amount\n"A\nB",1\nC,nan\n', "line 4, column amount: 'nan'"),
        ("id,amount\nA,n/a\n", "line 2, column amount: is empty"),
        ("id;amount\nA;1,5\nB;2,5\nC;3.5\n", "line 4, column amount: '3.5' has a decimal point"),
        ("id,amount\nA,1,5\nB,2\n", "line 2: 3 cells stand under 2 headers"),
        ("id,amount,x,y\nA,1,5,a,b\nB,2,a\n", "line 2: 5 cells stand under 4 headers"),
        ('id,amount\nA,1\n"B,2\nC,3\n', "line 3: a quoted cell is not closed"),
        ("id,amount,born\nA,1,13/01/1970\nB,1,14/01/1970\nC,1,01/15/1970\n", "line 4, column born"),
        ("id,amount,born\nA,1,1977\n", "'1977' is not a date"),
        ("id,amount,amount\nA,1,2\n", "could each be amount"),
        ("id,value\nA,1\n", "risks.columns: {amount: HEADER}"),
        ("id,amount (thousands)\nA,1\n", "no column for amount"),
        ("id,amount\n", "no rows"),
        ("", "is empty"),
        ("<html><table>", "web page"),
        (b"id,amount\n\xc3\xb1,1\n\x81,2\n", "line 3: this is not utf-8"),
        (b"PAR1 cut", "Parquet file is damaged"),
        (b"PK\x03\x04 cut", "not a workbook"),
        (gzip.compress(b"id,amount\nA,1\n", mtime=0)[:-6], "gzip file is damaged"),
    ],
)
def test_refusals_name_the_place_and_the_cause(desk, read, content, words):
    assert words in desk.refusal(read, content)


def test_all_bad_rows_are_reported_at_once_with_a_count(desk):
    name = desk.write("t.csv", "id,amount\n" + "A,x\nB,-1\nC,1\n" * 10)
    sheet = desk.files().table(name, COLUMNS, defer=True)
    lines = desk.refusal(
        sheet.refuse, Check("amount", pl.col("amount") < 0, "is negative for {id}")
    ).splitlines()
    assert lines[1] == "t.csv, line 3, column amount: '-1' is negative for B"
    assert lines[8:] == ["... and 12 more bad rows (20 in all)"]


@pytest.mark.parametrize(
    "footer", ["Total,,3", "TOTAL GENERAL,0.2,3", ",,3", "Totales:,,9\n\nPrinted on Monday", "id,rate,amount"]
)
def test_totals_and_notes_are_skipped_with_a_warning(desk, read, footer):
    assert read(f"id,rate,amount\nA,0.1,1\nB,0.1,2\n{footer}\n")["id"].to_list() == ["A", "B"]
    assert desk.warned("line 4")


def test_a_client_called_total_is_kept(read):
    assert read("id,amount\nA,1\nB,2\nTotal SA,7\n").height == 3


def test_protective_marks_are_undone_and_other_text_is_kept(read):
    frame = read('id,amount\n\'=A1,1\n"=""007""",1\n\'t Hooft,1\nO"Neil,1\n 008 ,1\n')
    assert frame["id"].to_list() == ["=A1", "007", "'t Hooft", 'O"Neil', "008"]


def test_a_misspelt_optional_header_is_pointed_out(desk, read):
    read("id,amount,rates\nA,1,0.5\n")
    assert desk.warned("risks.columns: {rate: rates}")


def test_a_guess_can_be_overridden_or_undone(read):
    frame = read("id,amount,net,rate\nA,1,2,x\n", columns={"amount": "NET", "rate": None})
    assert frame.select("amount", "rate").row(0) == (2, None)


def test_a_unit_in_the_header_scales_the_column(read):
    assert read("id,amount (€),Rate (‰)\nA,10,2.5\n").select("amount", "rate").row(0) == (10, 0.0025)


def test_columns_aligned_by_spaces(desk):
    text = "Utopia, Deaths (1x1), \tmodified: today\n\n"
    text += "  Year   Age   Male\n  1950   109    2.5\n  1950  110+      .\n"
    columns = [Column("age", "whole", suffix=r"\+"), Column("male", "number", blanks=True)]
    sheet = desk.files().table(desk.write("d.txt", text), columns, keep_others=True)
    assert sheet.frame.rows() == [(109, 2.5, "1950", 4), (110, None, "1950", 5)]


def test_standard_input_is_read_once_and_recorded(desk, monkeypatch):
    piped = SimpleNamespace(buffer=io.BytesIO("sep=|\nPóliza|amount\nA|1,5\n".encode("cp1252")), isatty=bool)
    monkeypatch.setattr(sys, "stdin", piped)
    files = desk.files()
    assert [files.table("-", COLUMNS).frame["amount"][0] for _ in range(2)] == [1.5, 1.5]
    detected = desk.notes.inputs["standard input"]
    assert (detected["encoding"], detected["delimiter"], detected["decimal"]) == ("cp1252", "bar", "comma")


def test_parquet_keeps_its_types(desk):
    given = {"id": [17.0], "amount": pl.Series([0.1], dtype=pl.Float32), "born": [datetime(1977, 2, 3, 12)]}
    pl.DataFrame(given).write_parquet("t.parquet")
    assert desk.files().table("t.parquet", COLUMNS).frame.row(0) == ("17", 0.1, None, date(1977, 2, 3), 1)


def test_a_workbook_keeps_stored_numbers_apart_from_typed_text(desk, read):
    rows = [[], [None, "id", "amount"], [None, 7, 1.125], [None, "008", "1.125"], [None, "C", "2,5"]]
    desk.workbook("t.xlsx", Notes=[["Read me"]], Data=[*rows, [None, "D", 0.000123456789012]])
    assert read("t.xlsx").select("id", "amount", "line").rows() == [
        ("7", 1.125, 3), ("008", 1125, 4), ("C", 2.5, 5), ("D", 0.000123456789012, 6),
    ]  # fmt: skip


def test_two_likely_sheets_need_a_choice(desk, read):
    desk.workbook("t.xlsx", Old=[["id", "amount"], ["A", 1]], New=[["id", "amount"], ["A", 2]])
    assert "risks.sheet" in desk.refusal(read, "t.xlsx")
    assert "did you mean New?" in desk.refusal(read, "t.xlsx", sheet="Knew")
    assert [read("t.xlsx", sheet=sheet)["amount"][0] for sheet in ("new", 1)] == [2, 1]


@pytest.mark.parametrize("result", ["#N/A", ""])
def test_a_failed_formula_does_not_pass_for_an_empty_cell(desk, read, result):
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet("S")
        sheet.write_row(0, 1, ["id", "amount", "rate"])
        sheet.write_row(1, 1, ["A", 1])
        sheet.write_formula(1, 3, "=NA()", None, result)
    assert "sheet S, row 2, column rate" in desk.refusal(read, "t.xlsx")


def test_a_cell_shown_as_a_percentage_is_not_divided_again(read):
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "amount", "rate (%)"])
        sheet.write_row(1, 0, ["A", 1])
        sheet.write(1, 2, 1, book.add_format({"num_format": "0.0%"}))
    assert read("t.xlsx")["rate"][0] == 1


def test_limits_on_what_is_unpacked(desk, read, monkeypatch):
    assert "limit" in desk.refusal(decoding.unpacked, gzip.compress(bytes(2**21)), "t.gz", 2**20)
    desk.workbook("t.xlsx", S=[["id", "amount"], ["A", 1]])
    monkeypatch.setattr(workbook, "MAX_FILE_BYTES", 1000)
    assert "unpacks to more than the limit" in desk.refusal(read, "t.xlsx")


def test_a_setting_for_another_format_is_refused(desk, read):
    assert "risks.sheet has no effect" in desk.refusal(read, "id,amount\nA,1\n", sheet="S")


@pytest.mark.parametrize("note", ["x", '"a,b"', '"two\nlines"', '5" tall'])
def test_a_short_row_is_pointed_out_but_a_closing_delimiter_is_not(desk, read, note):
    assert read(f"id,amount,note\nA,1,{note},\r\n\r\nB,2,,\nC,3,,\nTotal,6\n").height == 3
    assert len(desk.notes.warnings) == 1
    assert read(f"id,amount,note\nB,2\nA,1,{note}\nC,3,")["amount"].to_list() == [2, 1, 3]
    assert desk.warned("line 2: the row does not have a cell for each header")
