import errno
import io
import json
import subprocess
import sys

import polars as pl
import pytest
import typer.main

import actuary_cli
from actuary_cli.cli.app import app
from actuary_cli.cli.running import run
from actuary_cli.errors import InputError
from actuary_cli.notes import Notes
from actuary_cli.outputs.summary import Heading, Text, Waterfall
from tests.outputs.sample import contents, sample, vouched


@pytest.fixture
def study(actuary, monkeypatch):
    """Run `actuary plenos` with a stand-in for its study, which raises or returns `answer`."""

    def run(answer, *options):
        def plenos(*arguments, **settings):
            if isinstance(answer, BaseException):
                raise answer
            return answer

        monkeypatch.setattr("actuary_cli.studies.plenos.plenos", plenos)
        return actuary("plenos", "any.yaml", *options)

    return run


def test_the_summary_goes_to_standard_output_and_warnings_to_standard_error(study, tmp_path):
    outcome = study(sample())
    assert (outcome.code, outcome.stderr) == (0, "Warning: Look at this.\n")
    assert outcome.stdout.startswith("Capital\n\nThe cedent needs less.\n")
    assert "- Lives are independent.\n" in outcome.stdout
    assert vouched(tmp_path / "results" / "plenos")["timings"]["seconds"] >= 0


def test_quiet_keeps_the_warnings_and_the_gate(study):
    outcome = study(sample(breach="Too much."), "-q")
    assert (outcome.code, outcome.stdout) == (3, "")
    assert outcome.stderr == "Warning: Look at this.\nGate breached: Too much.\n"


def test_json_is_all_that_standard_output_holds(study):
    outcome = study(sample(), "--json", "--format", "CSV", "--format", "csv", "-o", "año")
    assert outcome.stdout.isascii()
    assert list(outcome.json["versions"]) == ["actuary", "python", "numpy", "polars", "scipy"]
    assert outcome.json | {"versions": None} == {
        "format_version": 1,
        "command": "simulate-scr",
        "versions": None,
        "seed": 7,
        "headline": {"scr": {"cedent": 1000.0}, "method": "exact"},
        "breach": None,
        "warnings": ["Look at this."],
        "assumptions": ["Lives are independent."],
        "files": ["año/scr.csv", "año/policies.csv", "año/run.json"],
    }


@pytest.mark.parametrize(
    ("failure", "code", "message"),
    [
        (InputError("is [red]\x1b", key="a.b"), 2, "Error: a.b: is [red]\\x1b\n"),
        (OSError(errno.EIO, "Input/output error", "book.csv"), 1, "Error: book.csv: Input/output error\n"),
        (MemoryError(), 1, "Error: The machine ran out of memory."),
        (KeyError("oops"), 1, "Error: This is a fault of actuary."),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_failure_has_its_exit_code_and_touches_no_result(study, tmp_path, failure, code, message):
    sample().write(tmp_path)
    before = contents(tmp_path)
    outcome = study(failure, "-o", tmp_path, "--json")
    assert (outcome.code, outcome.stdout) == (code, "")
    assert outcome.stderr.startswith(message)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "options", [("--format", "pdf"), ("--out", "file"), ("--jobs", "0"), ("--nonsense",)]
)
def test_a_wrong_option_is_refused_before_any_work(study, tmp_path, options):
    (tmp_path / "file").touch()
    assert study(AssertionError("The study ran."), *options).code == 2


def test_a_format_without_a_folder_is_refused(actuary):
    assert "Add --out" in actuary("tables", "--format", "html").stderr


@pytest.mark.parametrize(("terminal", "quiet"), [(True, False), (True, True), (False, False)])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal, quiet):
    errors = io.StringIO()
    errors.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", errors)
    monkeypatch.setenv("TERM", "xterm")

    def study(progress):
        if progress:
            progress("Paths [one-year]", 1, 2)
        return sample()

    run(study, quiet=quiet)
    assert ("Paths [one-year]" in errors.getvalue()) == (terminal and not quiet)


def test_help_lists_every_function_and_loads_no_mathematics():
    code = (
        "import json, sys; from actuary_cli.cli import main; main(['--help']);"
        "print(json.dumps(list(sys.modules)), file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8", check=True)
    assert not {"numpy", "polars", "pydantic", "scipy", "yaml"} & set(json.loads(done.stderr))
    for name in (
        "price",
        "simulate-scr",
        "sensitivity",
        "plenos",
        "groups",
        "pool",
        "fit",
        "init",
        "check",
        "diff",
    ):
        assert f" {name} " in done.stdout
        assert callable(getattr(actuary_cli, name.replace("-", "_")))


def test_fit_takes_its_kind_as_the_command_does(monkeypatch):
    monkeypatch.setattr("actuary_cli.studies.fit_table.fit_table", lambda data, **options: (data, options))
    assert actuary_cli.fit("table", "deaths.csv", order=(1, 2)) == ("deaths.csv", {"order": (1, 2)})
    with pytest.raises(InputError, match="'trend'"):
        actuary_cli.fit("deaths.csv", "table")


def test_strict_stops_at_a_warning_before_anything_is_written(study, tmp_path):
    outcome = study(sample(breach="Too much."), "--strict", "--json", "-o", "out")
    assert (outcome.code, outcome.stdout) == (2, "")
    assert "Warning: Look at this.\n" in outcome.stderr
    assert not (tmp_path / "out").exists()
    assert study(sample(notes=Notes(assumptions=["Not a warning."])), "--strict", "-o", "out").code == 0
    assert vouched(tmp_path / "out")["warnings"] == []


def test_strict_counts_what_a_format_cannot_hold(study, tmp_path):
    result = sample(notes=Notes(), tables={"long": pl.DataFrame({"text": ["x" * 40_000]})})
    assert study(result, "--strict", "--format", "xlsx", "-o", "out").code == 2
    with pytest.raises(InputError, match="cuts texts"):
        result.write(tmp_path / "out", "xlsx", strict=True)
    assert not (tmp_path / "out").exists()
    assert result.write(tmp_path / "out", "csv", strict=True)


def commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


def test_every_command_takes_strict():
    flags = {
        name: {flag for parameter in command.params for flag in parameter.opts}
        for name, command in commands(typer.main.get_command(app))
    }
    assert "fit trend" in flags
    assert [name for name in flags if "--strict" not in flags[name]] == []


def test_the_terminal_drops_a_heading_that_has_only_drawings_under_it(study):
    summary = [Heading("Drawn"), Waterfall("Steps", "", []), Heading("Told"), Text("So."), Heading("Last")]
    outcome = study(sample(summary=summary, notes=Notes()))
    assert outcome.stdout.startswith("Capital\n\nTold\n────\n\nSo.\n\nWritten to")
