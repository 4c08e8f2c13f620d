"""The second promise: the release's files still run and still open, and its figures stay unless corrected."""

import json

import numpy as np
import polars as pl
import pytest

from actuary_cli import diff, simulate_scr
from tests.promises.release import RELEASE, RUNS, TREND_MODEL


def table(folder, name):
    if (folder / f"{name}.parquet").exists():
        return pl.read_parquet(folder / f"{name}.parquet")
    return pl.read_csv(folder / f"{name}.csv", infer_schema_length=None)


def paths(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(paths(inner, f"{path}.{key}") for key, inner in value.items()))
    return {path}.union(*(paths(inner, path) for inner in value)) if isinstance(value, list) else {path}


@pytest.mark.parametrize("name", RUNS)
def test_a_released_run_can_be_repeated_and_opened(name, actuary, monkeypatch, tmp_path):
    (line, tolerances), old = RUNS[name], RELEASE / "runs" / name
    monkeypatch.chdir(RELEASE / "inputs")
    outcome = actuary(*line.split(), "--out", tmp_path, "--quiet")
    assert outcome.code == 0, outcome.stderr

    was, now = (json.loads((folder / "run.json").read_bytes()) for folder in (old, tmp_path))
    assert was.keys() <= now.keys()
    assert (now["command"], now["format_version"]) == (was["command"], was["format_version"])
    assert paths(was["headline"]) - paths(now["headline"]) == set()
    assert was["files"].keys() - now["files"].keys() == set()
    for each, described in was["tables"].items():
        assert described["columns"].keys() - now["tables"][each]["columns"].keys() == set(), each

    for each, tolerance in tolerances.items():
        before, after = table(old, each), table(tmp_path, each)
        for column, kind in was["tables"][each]["columns"].items():
            if kind in ("number", "whole") and not column.startswith("ci_"):
                a, b = (frame[column].cast(pl.Float64).to_numpy() for frame in (before, after))
                round_off = 1e-9 * (1 + np.abs(np.nan_to_num(a)).max(initial=0))
                np.testing.assert_allclose(
                    b, a, tolerance, round_off, err_msg=f"{each}.{column}", strict=True
                )

    compared = diff(old, tmp_path)
    assert compared.notes.warnings == []
    assert was["tables"].keys() <= set(compared.counts["table"])


def test_a_released_trend_model_still_adds_its_risk(monkeypatch):
    monkeypatch.chdir(RELEASE / "inputs")
    without, with_trend = (
        simulate_scr("annuities.yaml", overrides=overrides, method="simulation", simulations=4000).scr
        for overrides in ({}, {"capital.risks.trend.model": TREND_MODEL})
    )
    assert with_trend.filter(party="gross")["ci_low"].item() > without.filter(party="gross")["ci_high"].item()
