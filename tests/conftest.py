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


@pytest.fixture
def unmerged(monkeypatch):
    """Keep the exits before an anniversary apart from those after it, as the plain models do."""
    monkeypatch.setattr("actuary_cli.capital.one_year.policy_steps.ALIKE", -1)
