"""Real processes: stopped, short of disk or side by side. Run as a module, this file is that process."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from actuary_cli.cli import main
from actuary_cli.cli.app import app
from actuary_cli.cli.running import run
from tests.outputs.sample import contents, sample, vouched

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
ROOT = Path(__file__).parents[2]


def write_sample(out: Path, scr: float = 5.0, formats: str = "csv", pause: str = "", room: int = 0):
    """A command that can wait for a line of input while it writes or moves a file, or run out of room."""
    owner, name = {"writing": (pl.DataFrame, "write_csv"), "moving": (Path, "replace"), "": (None, "")}[pause]
    if owner:
        original = getattr(owner, name)

        def pausing(*arguments):
            setattr(owner, name, original)
            original(*arguments)
            print("paused", flush=True)
            sys.stdin.readline()

        setattr(owner, name, pausing)
    result = sample(scr, breach="Too much." if scr > 100 else None)
    if room:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        result.tables["long"] = pl.DataFrame({"x": range(room)}).select(pl.col("x").sqrt())
    run(lambda _: result, out, [formats])


@pytest.fixture
def start(tmp_path):
    started = []

    def start(*arguments, out=tmp_path, streams=(), **environment):
        command = [sys.executable, "-m", "tests.cli.test_unattended", "write-sample", out, *arguments]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | dict(streams)
        started.append(subprocess.Popen(command, cwd=ROOT, env=os.environ | environment, text=True, **pipes))
        if "--pause" in arguments:
            assert started[-1].stdout.readline() == "paused\n"
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def earlier(tmp_path):
    sample().write(tmp_path)
    return contents(tmp_path)


@pytest.mark.parametrize(
    ("stop", "pause"), [("SIGINT", "writing"), ("SIGINT", "moving"), ("SIGTERM", "moving")]
)
def test_a_stopped_run_leaves_the_earlier_results(start, tmp_path, earlier, stop, pause):
    process = start("--pause", pause)
    process.send_signal(signal.Signals[stop])
    if pause == "writing":
        # A table that is being written is finished before it is removed.
        process.stdin.close()
    assert process.wait(30) == 128 + signal.Signals[stop]
    assert "Traceback" not in process.stderr.read()
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("pause", ["writing", "moving"])
def test_a_killed_run_vouches_for_nothing_and_blocks_nobody(start, tmp_path, earlier, pause):
    process = start("--pause", pause)
    process.kill()
    process.wait()
    left = {name: content for name, content in contents(tmp_path).items() if not name.startswith(".")}
    assert left.items() <= earlier.items()
    assert ("run.json" in left) == (pause == "writing")
    sample(9.0).write(tmp_path, "csv")
    assert set(contents(tmp_path)) == {*vouched(tmp_path)["files"], "run.json"}


@pytest.mark.parametrize("formats", ["csv", "parquet", "xlsx"])
def test_a_full_disk_is_a_plain_fault(start, tmp_path, earlier, formats):
    process = start("--room", "20000", "--formats", formats)
    _, errors = process.communicate(timeout=30)
    assert process.returncode == 1
    assert errors.splitlines() == [
        f"Error: {tmp_path}: Cannot write the results: File too large. Earlier results are as they were."
    ]
    assert contents(tmp_path) == earlier


def test_overlapping_runs_take_turns(start, tmp_path, earlier):
    first = start("--pause", "moving")
    second = start("--scr", "6", "--formats", "parquet")
    with pytest.raises(subprocess.TimeoutExpired):
        second.wait(1.5)
    first.communicate("go on\n", timeout=30)
    assert (first.returncode, second.wait(30)) == (0, 0)
    assert vouched(tmp_path)["headline"]["scr"]["cedent"] == 6
    assert set(contents(tmp_path)) == {"scr.parquet", "policies.parquet", "run.json"}


def test_a_closed_pipe_does_not_change_the_exit_code(start, tmp_path):
    process = start("--scr", "200")
    process.stdout.close()
    assert process.wait(30) == 3
    assert process.stderr.read() == "Warning: Look at this.\nGate breached: Too much.\n"
    assert vouched(tmp_path)["breach"] == "Too much."


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(("stream", "scr", "code"), [("stdout", 5, 0), ("stdout", 200, 3), ("stderr", 5, 0)])
def test_a_full_log_leaves_the_exit_code_true_to_the_results(start, tmp_path, earlier, stream, scr, code):
    with Path("/dev/full").open("w") as full:
        process = start("--scr", str(scr), streams={stream: full})
        _, errors = process.communicate(timeout=30)
    assert process.returncode == code
    assert vouched(tmp_path)["headline"]["scr"]["cedent"] == scr
    assert stream == "stderr" or f"No space left on device. The results were written to {tmp_path}." in errors


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_summary_that_is_the_only_result_must_be_printed():
    command = [sys.executable, "-m", "actuary_cli", "tables", "pasem2010", "--json"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, cwd=ROOT, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (
        1,
        "Error: Cannot print the summary: No space left on device.\n",
    )


def test_jobs_limits_the_threads_of_polars(tmp_path):
    code = (
        "import sys; from actuary_cli.cli import main; main(sys.argv[1:]);"
        "import polars; print(polars.thread_pool_size())"
    )
    command = [sys.executable, "-c", code, "price", tmp_path / "missing.yaml", "--jobs", "3"]
    environment = os.environ | {"POLARS_MAX_THREADS": "5"}
    assert subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True).stdout == "3\n"


def test_an_ascii_locale_spoils_neither_the_summary_nor_the_files(start, tmp_path):
    process = start(
        out=tmp_path / "año", LC_ALL="C", PYTHONCOERCECLOCALE="0", PYTHONUTF8="0", PYTHONIOENCODING=""
    )
    summary, _ = process.communicate(timeout=30)
    assert process.returncode == 0
    assert "2 per mille +/- 1" in summary
    assert "Núñez" in (tmp_path / "año" / "policies.csv").read_text(encoding="utf-8")


if __name__ == "__main__":
    # A shell starts background jobs with Ctrl-C ignored, and the tests may be one.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    app.command()(write_sample)
    sys.exit(main())
