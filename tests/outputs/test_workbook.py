import re
import zipfile

import fastexcel
import polars as pl
from polars.testing import assert_frame_equal

from actuary_cli.outputs import workbook
from actuary_cli.outputs.summary import Heading, Text
from tests.outputs.sample import sample, vouched


def sheets(result, folder):
    result.write(folder, "xlsx")
    reader = fastexcel.read_excel(folder / "results.xlsx")
    return {name: reader.load_sheet(name).to_polars() for name in reader.sheet_names}


def xml(folder, sheet):
    with zipfile.ZipFile(folder / "results.xlsx") as book:
        return book.read(f"xl/worksheets/sheet{sheet}.xml").decode()


def test_each_table_is_a_sheet_after_the_overview(tmp_path):
    found = sheets(sample(), tmp_path)
    assert list(found) == ["Overview", "scr", "policies"]
    for name, table in sample().tables.items():
        assert_frame_equal(found[name].cast(table.schema), table, rel_tol=1e-15)


def test_the_overview_holds_figures_as_numbers(tmp_path):
    sample().write(tmp_path, "xlsx")
    for part in ("<v>2000</v>", "<v>0.125</v>", "Look at this.", "Lives are independent."):
        assert part in xml(tmp_path, 1)


def test_text_is_a_string_and_never_a_formula(tmp_path):
    texts = ["=1+1", "{=1+1}", "007", "mailto:nobody", "<r><t>x</t></r>", "-5"]
    found = sheets(sample(title="=1+1", tables={"t": pl.DataFrame({"=A1": texts})}), tmp_path)
    assert found["t"]["=A1"].to_list() == texts
    assert not re.search("<f[ >]", xml(tmp_path, 1) + xml(tmp_path, 2))


def test_a_table_too_long_for_a_sheet_runs_on_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 2)
    result = sample(tables={"t": pl.DataFrame({"x": range(5)}), "empty": pl.DataFrame({"x": []})})
    found = sheets(result, tmp_path)
    assert [found[name]["x"].to_list() for name in ("t", "t (2)", "t (3)", "empty")] == [
        [0, 1],
        [2, 3],
        [4],
        [],
    ]
    assert "too long for one sheet" in vouched(tmp_path)["warnings"][-1]
    assert "too long for one sheet" in xml(tmp_path, 1)
    assert result.notes.warnings == ["Look at this."]


def test_the_overview_opens_with_the_letterhead(tmp_path):
    sample(configuration={"company": "Vida"}, summary=[Heading("Why"), Text("So.")]).write(tmp_path, "xlsx")
    assert re.findall("<t>(.*?)</t>", xml(tmp_path, 1))[:5] == ["Capital", "Company", "Vida", "Why", "So."]


def test_a_further_workbook_holds_its_own_sheets_alone_and_comes_only_with_xlsx(tmp_path):
    result = sample(workbooks={"Leader.xlsx": {"account": pl.DataFrame({"=due": ["=1+1"]})}})
    assert tmp_path / "Leader.xlsx" in result.write(tmp_path, "xlsx")
    assert "Leader.xlsx" in vouched(tmp_path)["files"]
    reader = fastexcel.read_excel(tmp_path / "Leader.xlsx")
    assert reader.sheet_names == ["account"]
    assert reader.load_sheet(0).to_polars().to_dicts() == [{"=due": "=1+1"}]
    with zipfile.ZipFile(tmp_path / "Leader.xlsx") as book:
        assert not re.search(rb"cedent|book\.csv|Look at", b"".join(map(book.read, book.namelist())))
    result.write(tmp_path, "csv")
    assert not list(tmp_path.glob("*.xlsx"))


def test_names_from_the_data_stay_in_the_folder_and_apart(tmp_path):
    table = pl.DataFrame({"x": [1]})
    wanted = ["../Re A/S.xlsx", "Results", "re", "RE", "nul", "x" * 300]
    sheets = dict.fromkeys(["a/b", "A:B", "y" * 40, "y" * 41], table)
    files = sample(workbooks=dict.fromkeys(wanted, sheets)).write(tmp_path / "out", "xlsx")
    stems = ["results", "_Re A_S", "Results (2)", "re", "RE (2)", "_nul", "x" * 60, "run"]
    assert [file.stem for file in files] == stems
    assert sorted(tmp_path.rglob("*.*")) == sorted(files)
    assert fastexcel.read_excel(files[1]).sheet_names == ["a_b", "A_B (2)", "y" * 31, "y" * 27 + " (2)"]
