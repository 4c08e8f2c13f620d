import pickle
from pathlib import Path

import polars as pl
import pytest
import yaml

from actuary_cli.errors import InputError
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.pool import pool

CONFIGS = Path(__file__).parents[2] / "configs" / "pool"
MEMBER = {"product": "cover", "age": 30, "term": 35, "premium_term": 10, "sum_insured": 1}
TERM = {"product": "term", "age": 40, "term": 5, "sum_insured": 1000, "count": 20}


def collective(*policies, **terms):
    return {
        "basis": {"mortality": {"flat": 0.02}, "interest": 0.03},
        "policies": list(policies or [TERM]),
        "pool": {"safety_loading": 0.02, "solvency_margin": 0.04, "simulations": 2000, **terms},
    }


def warned(result, words):
    return any(words in warning for warning in result.notes.warnings)


@pytest.mark.parametrize(("count", "premium"), [(25, 0.020314), (300, 0.0061497)])
def test_operation_one_gives_the_recomputed_premiums(count, premium):
    result = pool(CONFIGS / "operation-1.yaml", overrides={"policies.0.count": count}, simulations=10_000)
    row = result.pool.row(0, named=True)
    assert row["net_premium"] == pytest.approx(0.04008636, abs=1e-8)
    # The recomputed basic premium was simulated, to about 1%.
    assert row["basic_premium"] == pytest.approx(0.05487, rel=0.01)
    assert abs(row["reinsurance_premium"] - premium) < 3.5 * row["std_error"] < 0.05 * premium


def test_sixty_join_a_hundred():
    joining = {"policies.0.count": 100, "pool.entrants": [{"year": 1, "policies": [MEMBER | {"count": 60}]}]}
    result = pool(CONFIGS / "operation-1.yaml", overrides=joining, simulations=10_000)
    assert result.entries.select("year", "cohort").rows() == [(0, 0), (1, 0), (1, 1)]
    assert result.entries["coefficient"][1:].to_list() == pytest.approx([0.15032] * 2, rel=0.035)
    assert result.entrants["coefficient"][0] == result.entries["coefficient"][2]


def test_the_nine_operations_add_up_as_their_covers_do():
    runs = [pool(CONFIGS / f"operation-{number}.yaml", simulations=2) for number in range(1, 10)]
    net = dict(enumerate((run.pool["net_premium"][0] for run in runs), start=1))
    death, pension = net[3] - net[1], net[4] - net[1]
    assert [net[number] for number in (5, 6, 7, 8, 9)] == pytest.approx(
        [net[2] + death, net[2] + pension, net[1] + net[2], net[7] + death, net[7] + pension]
    )
    printed = [0.04161, 0.03817, 0.36145, 0.46245, 0.35789, 0.45889, 0.07978, 0.39962, 0.50062]
    # The printed premiums seem to carry their loading of 2% twice.
    assert [1.02**2 * each for each in net.values()] == pytest.approx(printed, rel=0.0025)


def test_the_open_example_runs_and_writes_every_table(actuary):
    outcome = actuary("pool", CONFIGS / "open.yaml", "--simulations", 500, "--seed", 7)
    assert outcome.code == 0
    assert "500, seed 7" in outcome.stdout
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    written = {path.stem for path in Path("results/pool").iterdir()}
    assert written >= {"pool", "costs", "fund", "entries", "entrants", "ruin_cover", "run"}


def test_premiums_are_per_life_in_input_order_and_add_up_to_the_costs():
    other = TERM | {"id": "first", "product": "endowment", "sum_insured": 50, "count": 3}
    result = pool(collective(TERM | {"id": "z"}, other, reinsurer_loading=0.25, reinsurer_interest=0.01))
    table, cost = result.pool, result.costs.row(0, named=True)
    annuity = sum((0.98 / 1.03) ** year for year in range(5))
    assert table["id"].to_list() == ["z", "first"]
    assert table["net_premium"][0] == pytest.approx(1000 * 0.02 / 1.03)
    assert table["reinsurance_premium"].to_list() == pytest.approx(
        (1.25 * table["coefficient"] * table["basic_premium"]).to_list()
    )
    assert cost["internal_cost"] == pytest.approx(annuity * 1.02 * table["net_premium"].dot(table["count"]))
    assert cost["total_cost"] == pytest.approx(annuity * table["total_premium"].dot(table["count"]))


def test_the_fund_opens_at_its_minimum():
    saver = {"product": "pure-endowment", "age": 40, "duration": 3, "term": 5, "premium_term": 1}
    fund = pool(collective(TERM, saver | {"sum_insured": 100, "count": 10})).fund
    assert fund["year"].to_list() == list(range(6))
    assert fund.select("p0_5", "mean", "p99_5").row(0) == pytest.approx([1040 * (0.98 / 1.03) ** 2] * 3)


def test_a_range_of_loadings_includes_its_end_and_marks_one_as_cheapest():
    loadings = {"from": 0, "to": "15%", "step": 0.005}
    result = pool(collective(safety_loading=loadings, reinsurer_loading=1, reinsurer_interest=-0.2))
    costs = result.costs
    assert costs["safety_loading"].to_list() == [step / 200 for step in range(31)]
    assert costs.filter("optimal")["total_cost"].to_list() == [costs["total_cost"].min()]
    assert (costs["external_cost"].diff().drop_nulls() < 0).all()
    assert result.headline["safety_loading"] == 0.15
    assert warned(result, "edge of those tried")


def test_a_sweep_gives_what_each_point_gives_alone():
    swept = pool(collective(), vary=["policies.0.count=1,30", "pool.solvency_margin=0:10%:5%"])
    alone = pool(collective(TERM | {"count": 30}, solvency_margin=0.1))
    keys = ["policies.0.count", "pool.solvency_margin"]
    for name, table in swept.tables.items():
        assert table.columns[:2] == keys
        assert (
            table.filter(pl.col(keys[0]) == 30, pl.col(keys[1]) == 0.1).drop(keys).equals(alone.tables[name])
        )
    assert [point["coefficient"] for point in swept.headline["points"][:3]] == [1, 1, 1]


def test_every_point_is_checked_before_the_first_runs():
    steps = []
    with pytest.raises(InputError, match=r"With policies\.0\.age=140: .*age is 140"):
        pool(collective(), vary=["policies.0.age=40,140"], progress=lambda *step: steps.append(step))
    assert not steps


def test_threads_and_row_order_change_no_figure():
    policies = [TERM | {"id": str(number), "sum_insured": 900 + number, "count": 1} for number in range(12)]
    one = pool(collective(*policies), simulations=21_000, jobs=1)
    other = pool(collective(*policies[::-1]), simulations=21_000, jobs=3)
    assert one.headline == other.headline
    assert one.fund.equals(other.fund)
    assert one.pool.equals(other.pool.reverse())


def test_all_simulated_work_survives_the_trip_to_a_cluster(monkeypatch):
    config = collective(entrants=[{"year": 1, "policies": [TERM]}], entry_rule="benefits-own")
    here, simulate = pool(config), Workers.simulate
    monkeypatch.setattr(
        Workers, "simulate", lambda self, *job: simulate(self, *pickle.loads(pickle.dumps(job)))
    )
    assert pool(config).entries.equals(here.entries)


def test_entrants_belong_to_the_generation_of_their_year():
    basis = {"mortality": "per2020-ind-1", "interest": 0.02}
    member = {"product": "pure-endowment", "sex": "male", "age": 60, "term": 20, "sum_insured": 1}
    config = collective(member, entrants=[{"year": 9, "policies": [member]}]) | {"basis": basis}
    joined = pool(config | {"valuation_date": "2024-02-29"}, simulations=100)
    later = pool(collective(member) | {"basis": basis, "valuation_date": "2033-02-28"}, simulations=100)
    assert joined.entrants["net_premium"][0] == later.pool["net_premium"][0] > joined.pool["net_premium"][0]


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (collective(TERM | {"premium": 30}), "premium given for 1 policy is not used"),
        (collective() | {"best_estimate": {"lapses": [0.1]}}, "best estimate of term is not used"),
        (collective(TERM, TERM | {"duration": 2, "premium_term": 1}), "20 lives have no premium left"),
        (collective(TERM | {"duration": 2, "premium_term": 1}), "is a single one"),
        (collective(simulations=20), "standard error is"),
        (collective(ruin_cover={"reserve": 0, "years": 1, "loan_interest": 0}, simulations=50), "Few paths"),
        (collective(TERM | {"count": 10**6}, safety_loading=0.5), "No path needed a recovery"),
        (
            collective(entrants={"year": 1, "policies": [TERM | {"sum_insured": 1e6, "count": 1}]}),
            "would hurt",
        ),
    ],
)
def test_warnings(config, words):
    assert warned(pool(config), words)


def test_treaties_draw_a_warning_and_change_nothing():
    reinsured = pool(collective() | {"treaties": [{"kind": "stop-loss", "priority": 5}]})
    assert warned(reinsured, "treaties are not applied")
    assert reinsured.pool.equals(pool(collective()).pool)


def test_the_mend_offered_for_shared_lives_works(tmp_path):
    path = tmp_path / "members.csv"
    pl.DataFrame([TERM | {"life_id": "A", "count": 1}] * 2).write_csv(path)
    config = collective() | {"policies": str(path)}
    with pytest.raises(InputError, match="one policy a member") as refusal:
        pool(config)
    mended = pool(config, overrides=[str(refusal.value).rpartition("--set ")[2]])
    assert mended.headline == pool(collective(TERM | {"count": 2})).headline


@pytest.mark.parametrize(
    ("config", "options", "message"),
    [
        (collective(entry_rule="common"), [], "entry_rule: has no effect without `entrants`"),
        (collective(entrants=[{"year": 2, "policies": [TERM]}] * 2), [], "2 is given twice"),
        (
            collective(entrants=[{"year": 2, "policies": [TERM | {"age": 140}]}]),
            [],
            "pool.entrants.0.policies.0",
        ),
        (collective(ruin_cover={"reserve": 1, "years": 6, "loan_interest": 0}), [], "give at most 5"),
        (collective(safety_loading=2), [], "write 2% or 0.02"),
        (collective(safety_loading={"from": 0.2, "to": 0.1, "step": 0.1}), [], "swap them"),
        (collective(safety_loading={"to": 1, "step": 1e-9}), [], "take larger steps"),
        (collective(), ["--simulations", 1], "pool.simulations"),
        (collective(), ["--vary", "capital.seed=1,2"], "has no effect on `pool`"),
        (collective(), ["--vary", "pool.seed=1,2", "--seed", 3], "keep one"),
    ],
)
def test_refusals(actuary, config, options, message):
    Path("pool.yaml").write_text(yaml.safe_dump(config))
    outcome = actuary("pool", "pool.yaml", *options)
    assert outcome.code == 2
    assert message in " ".join(outcome.stderr.split())
