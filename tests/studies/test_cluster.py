import os
import socket
import time

import numpy as np
import pytest

from actuary_cli.errors import InputError
from actuary_cli.stochastic.blocks import Workers, blocks
from actuary_cli.studies import workers
from actuary_cli.studies.workers import open_workers
from tests.outputs.sample import vouched

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("actuary_cli.studies.cluster")

BOOK = """
basis: {mortality: pasem2010, interest: 2%}
policies:
  - {product: term, sex: male, age: 60, term: 3, sum_insured: 5000, count: 40}
  - {product: term, sex: female, age: 50, term: 2, sum_insured: 1234.5}
"""
TREATY = "treaties: [{kind: surplus, retention: 2000}, {kind: stop-loss, priority: 3000}]"
POOL = "pool: {safety_loading: 2%}"


class Book:
    """Writes down each process that unpacks it."""

    def __init__(self, log):
        self.log, self.sums = log, np.arange(50.0)

    def __setstate__(self, state):
        self.__dict__ = state
        with self.log.open("a") as file:
            print(os.getpid(), file=file)


def draw(book, block):
    time.sleep(0.02)
    return (block.generator().random((block.paths, 50)) * book.sums).sum(axis=1)


def draw_or_die(book, block):
    if block.number == 9 and not book.log.with_name("died").exists():
        book.log.with_name("died").touch()
        os._exit(1)
    return draw(book, block)


def refuse(book, block):
    raise InputError("is too large", key="capital.simulations")


@pytest.fixture(scope="module")
def local():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    quiet = {"silence_logs": 50, "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback, **quiet) as local:
        yield local


def simulated(workers, work, book):
    return np.concatenate(list(workers.simulate(work, book, blocks(1, 3000, size=100), "Paths"))).tobytes()


def test_both_workers_share_the_blocks_and_unpack_the_book_once(local, tmp_path):
    book, steps = Book(tmp_path / "log"), []
    with open_workers(scheduler=local.scheduler_address, progress=lambda *step: steps.append(step)) as remote:
        assert simulated(remote, draw, book) == simulated(Workers(), draw, book)
    unpacked = book.log.read_text().split()
    assert len(unpacked) == len(set(unpacked)) == 2
    assert steps == [("Paths", done, 30) for done in range(1, 31)]


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("simulate-scr", ["--measure", "one-year", "--measure", "run-off", "--method", "simulation"]),
        ("sensitivity", ["--vary", "treaties.0.retention=1000,2000", "--method", "simulation"]),
        ("pool", []),
    ],
)
def test_a_command_writes_the_same_bytes_as_on_threads(local, actuary, tmp_path, command, options):
    (tmp_path / "book.yaml").write_text(BOOK + (POOL if command == "pool" else TREATY))
    written = []
    for place, where in enumerate([["--jobs", 1], ["--jobs", 3], ["--scheduler", local.scheduler_address]]):
        tasks = local.scheduler.n_tasks
        outcome = actuary(command, "book.yaml", "--simulations", 60_000, *options, *where, "-o", place)
        assert outcome.code == 0, outcome.stderr
        assert (local.scheduler.n_tasks > tasks) == ("--scheduler" in where)
        written.append(vouched(tmp_path / str(place)) | {"timings": None})
    assert written[0] == written[1] == written[2]


def test_an_input_error_comes_back_whole(local):
    with open_workers(scheduler=local.scheduler_address) as remote, pytest.raises(InputError) as raised:
        simulated(remote, refuse, None)
    assert str(raised.value) == "capital.simulations: is too large"


def test_workers_of_another_version_are_refused(local, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with (
        open_workers(scheduler=local.scheduler_address) as remote,
        pytest.raises(OSError, match="same versions"),
    ):
        simulated(remote, draw, Book(tmp_path / "log"))


def test_a_killed_worker_changes_nothing(local, tmp_path):
    book = Book(tmp_path / "log")
    with open_workers(scheduler=local.scheduler_address) as remote:
        assert simulated(remote, draw_or_die, book) == simulated(Workers(), draw, book)
    assert (tmp_path / "died").exists()


def test_a_cluster_that_loses_all_its_workers_is_not_awaited_for_ever(local, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.3)
    # This leaves the cluster empty, so it is the last test to use it.
    local.sync(local.scale_down, list(local.workers))
    with open_workers(scheduler=local.scheduler_address) as remote, pytest.raises(OSError, match="no worker"):
        simulated(remote, draw, Book(tmp_path / "log"))


@pytest.mark.parametrize("listening", [True, False])
def test_a_silent_scheduler_is_a_clear_error(monkeypatch, listening):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"No Dask scheduler answered at {address}"):
            open_workers(scheduler=address).__enter__()


@pytest.mark.parametrize("address", ["", "no address", "tcp://127.0.0.1:99999"])
def test_what_is_not_an_address_is_refused(address):
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        open_workers(scheduler=address).__enter__()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(workers, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[cluster\]"):
        open_workers(scheduler="").__enter__()
