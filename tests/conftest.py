"""Fixtures for all the tests."""

import json
from dataclasses import dataclass

import pytest

from actuary_cli.cli import main
from actuary_cli.cli.entry import one_thread_for_linear_algebra

one_thread_for_linear_algebra()


@dataclass(frozen=True)
class Outcome:
    """How a command ended."""

    code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


@pytest.fixture
def actuary(capsys, monkeypatch, tmp_path):
    """Run the command in this process, from `tmp_path`: `actuary("price", path, "--json").code`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run
