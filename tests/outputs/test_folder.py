import errno
import itertools
import json
import shutil
from pathlib import Path

import polars as pl
import pytest

from actuary_cli.errors import InputError
from actuary_cli.notes import Notes
from tests.outputs.sample import contents, sample, vouched

ONE_TABLE = {"other": pl.DataFrame({"x": [1]})}


def test_stale_tables_go_and_other_files_stay(tmp_path):
    sample().write(tmp_path)
    (tmp_path / "mine.csv").write_text("mine")
    (tmp_path / "policies.csv").write_text("edited by hand")
    sample(tables=ONE_TABLE).write(tmp_path, "csv")
    assert set(contents(tmp_path)) == {"other.csv", "run.json", "mine.csv", "policies.csv"}


@pytest.mark.parametrize("name", ["policies.csv", "run.json"])
def test_someone_elses_file_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=name):
        sample().write(tmp_path)
    assert contents(tmp_path) == {name: b"{}"}


def test_an_input_is_neither_overwritten_nor_removed(tmp_path):
    sample().write(tmp_path)
    before = contents(tmp_path)
    notes = Notes(inputs={str(tmp_path / "policies.csv"): {"sha256": "0"}})
    with pytest.raises(InputError, match="is an input"):
        sample(5.0, notes=notes).write(tmp_path)
    assert contents(tmp_path) == before
    sample(tables=ONE_TABLE, notes=notes).write(tmp_path, "csv")
    assert set(contents(tmp_path)) == {"other.csv", "run.json", "policies.csv"}


def test_a_record_cannot_claim_files_outside_its_folder(tmp_path):
    out = tmp_path / "out"
    sample().write(out)
    shutil.copy(out / "scr.csv", tmp_path / "copy.csv")
    record = vouched(out)
    record["files"]["../copy.csv"] = record["files"]["scr.csv"]
    (out / "run.json").write_text(json.dumps(record))
    sample().write(out)
    assert (tmp_path / "copy.csv").exists()


@pytest.mark.parametrize("place", ["file", "file/below"])
def test_a_file_is_no_place_for_results(tmp_path, place):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is not a folder"):
        sample().write(tmp_path / place)


def before_each_move(patch, action):
    move, count = Path.replace, itertools.count()

    def replace(source, target):
        action(next(count))
        return move(source, target)

    patch.setattr(Path, "replace", replace)


@pytest.mark.parametrize("failing", range(9))
def test_a_failure_at_any_move_leaves_the_earlier_results(tmp_path, monkeypatch, failing):
    sample().write(tmp_path)
    before = contents(tmp_path)

    def fail(number):
        if number == failing:
            raise OSError(errno.ENOSPC, "No space left on device")

    before_each_move(monkeypatch, fail)
    with pytest.raises(OSError, match="No space left"):
        sample(5.0, tables=sample(5.0).tables | ONE_TABLE).write(tmp_path, "csv")
    assert contents(tmp_path) == before


def test_the_next_run_recovers_from_a_kill_at_any_move(tmp_path, monkeypatch):
    out = tmp_path / "out"
    sample().write(out)
    with monkeypatch.context() as patch:
        before_each_move(patch, lambda number: shutil.copytree(out, tmp_path / f"killed-{number}"))
        sample(5.0, tables=sample(5.0).tables | ONE_TABLE).write(out, "csv")
    killed = list(tmp_path.glob("killed-*"))
    assert len(killed) == 9
    for folder in killed:
        if (folder / "run.json").exists():
            vouched(folder)
        sample(9.0).write(folder, "parquet")
        assert set(contents(folder)) == {*vouched(folder)["files"], "run.json"}
