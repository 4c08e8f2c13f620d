import csv
import json

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from actuary_cli.errors import InputError
from actuary_cli.outputs.stored import StoredRun
from tests.outputs.sample import contents, sample, vouched

AS_IN_CSV = {
    "=SUM(A1)": "'=SUM(A1)",
    "+34 600": "'+34 600",
    "-1+1": "'-1+1",
    "-": "'-",
    "@home": "'@home",
    "\t=1": "'\t=1",
    "-5\n=1": "'-5\n=1",
    "-5": "-5",
    "+1.5e3": "+1.5e3",
    "a=b": "a=b",
    "007": "007",
    'O"Neil, J.': 'O"Neil, J.',
}


def test_the_default_formats_are_csv_and_parquet(tmp_path):
    files = sample().write(tmp_path / "new" / "folder")
    names = ["scr.csv", "scr.parquet", "policies.csv", "policies.parquet", "run.json"]
    assert [file.name for file in files] == names
    assert set(contents(tmp_path / "new" / "folder")) == set(names)


def test_the_record_says_what_was_read_found_and_written(tmp_path):
    sample(documents={"model.yaml": "a: 1\n"}).write(tmp_path, "csv")
    record = vouched(tmp_path)
    assert list(record) == [
        *("format_version", "command", "versions", "seed", "headline", "breach", "warnings"),
        *("assumptions", "configuration", "inputs", "tables", "files", "timings"),
    ]
    assert (record["format_version"], record["seed"]) == (1, 7)
    assert record["inputs"] == {"book.csv": {"sha256": "ab" * 32}}
    assert list(record["files"]) == ["scr.csv", "policies.csv", "model.yaml"]
    assert record["tables"]["scr"] == {
        "rows": 2,
        "columns": {"party": "text", "scr": "number", "method": "text"},
    }


def test_the_same_result_gives_the_same_bytes_in_every_format(tmp_path):
    written = []
    for name in "ab":
        sample().write(tmp_path / name, "csv,parquet,xlsx,html")
        files = contents(tmp_path / name)
        written.append(files | {"run.json": json.loads(files["run.json"]) | {"timings": None}})
    assert len(written[0]) == 7
    assert written[0] == written[1]


def test_parquet_bytes_do_not_depend_on_how_a_table_was_assembled(tmp_path):
    whole = pl.DataFrame({"x": range(1000)})
    sample(tables={"a": whole, "b": pl.concat([whole[:10], whole[10:]], rechunk=False)}).write(tmp_path)
    assert (tmp_path / "a.parquet").read_bytes() == (tmp_path / "b.parquet").read_bytes()


@pytest.mark.parametrize("type_", [pl.String, pl.Categorical, pl.Enum(list(AS_IN_CSV))])
def test_csv_defuses_formulas_and_parquet_keeps_text_exactly(tmp_path, type_):
    table = pl.DataFrame({"=name": pl.Series(list(AS_IN_CSV), dtype=type_), "value": -1.5})
    sample(tables={"t": table}).write(tmp_path)
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file)) == [
            ["'=name", "value"],
            *([text, "-1.5"] for text in AS_IN_CSV.values()),
        ]
    assert pl.read_parquet(tmp_path / "t.parquet")["=name"].to_list() == list(AS_IN_CSV)


@pytest.mark.parametrize("format_", ["csv", "parquet"])
def test_tables_are_read_back_as_they_were(tmp_path, format_):
    tables = {**sample().tables, "texts": pl.DataFrame({"text": [*AS_IN_CSV, "", None], "x": 1e-300})}
    sample(tables=tables).write(tmp_path, format_)
    for name, table in tables.items():
        assert_frame_equal(StoredRun.open(tmp_path).table(name), table, check_exact=True)


@pytest.mark.parametrize("formats", ["pdf", "csv,xls", "", []])
def test_an_unknown_format_is_refused(tmp_path, formats):
    with pytest.raises(InputError, match="csv, parquet, xlsx, html"):
        sample().write(tmp_path, formats)
    assert not contents(tmp_path)
