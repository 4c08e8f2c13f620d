"""Every command writes every format."""

import json

import fastexcel
import polars as pl
import pytest

from tests.outputs.sample import vouched
from tests.promises.release import RELEASE, RUNS

BANK = "../../../../configs/bank"
SWEEP = "sensitivity term.yaml --vary"
LINES = {
    name: RUNS[name][0] for name in RUNS if name not in ("price-annuities", "scr-simulated", "sensitivity")
} | {
    "a sweep of text": f"{SWEEP} basis.mortality=pasem2010,pasem2020-rel-1",
    "a sweep of dates and rates": f"{SWEEP} valuation_date=2024-12-31,2025-12-31 --vary basis.interest=1%",
    "a sweep of switches": f"{SWEEP} basis.zillmer=true,false",
    "a sweep that unsets a key": f"{SWEEP} treaties.0.lines=null,1 -t surplus.yaml",
    "programmes": "sensitivity term.yaml --compare surplus.yaml --compare risk-premium.yaml",
    "a sweep of a pool": "pool pool.yaml --simulations 500 --vary policies.0.sex=male,female",
    "one policy": f"explain {BANK}/portfolio.yaml -t {BANK}/treaty.yaml --policy VB0000003",
    "accounts": f"accounts {BANK}/june.yaml -t {BANK}/treaty.yaml --from 2026-04-01 --to 2026-06-30",
    "a movement": "movement term.yaml term.yaml -t surplus.yaml",
    "the list of tables": "tables",
    "runs that differ": "diff ../runs/price ../runs/price-annuities",
}


@pytest.mark.parametrize("name", LINES)
def test_every_format_is_written_and_can_be_read(name, actuary, monkeypatch, tmp_path):
    monkeypatch.chdir(RELEASE / "inputs")
    outcome = actuary(*LINES[name].split(), "--format", "csv,parquet,xlsx,html", "--out", tmp_path, "--json")
    assert outcome.code == (3 if name == "runs that differ" else 0), outcome.stderr
    record = vouched(tmp_path)
    assert json.loads(outcome.stdout)["headline"] == record["headline"]
    assert fastexcel.read_excel(tmp_path / "results.xlsx").sheet_names == ["Overview", *record["tables"]]
    for table, described in record["tables"].items():
        shape = described["rows"], len(described["columns"])
        assert pl.read_parquet(tmp_path / f"{table}.parquet").shape == shape
        assert pl.read_csv(tmp_path / f"{table}.csv", infer_schema=False).shape == shape
    assert f"actuary {record['command']}" in (tmp_path / "report.html").read_text(encoding="utf-8")
