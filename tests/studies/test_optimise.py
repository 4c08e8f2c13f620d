import shutil

import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal
from scipy import stats

import actuary_cli
from actuary_cli import InputError, optimise, simulate_scr
from tests.plain import row

Q, V, LIVES, SUM = 0.004, 1 / 1.02, 1500, 50_000
SOLVENCY = {"own_funds": 1_000_000, "market": 50_000, "earned_premiums": 300_000}


def book(term=1, **more):
    policy = {"product": "term", "age": 40, "term": term, "sum_insured": SUM, "count": LIVES}
    return {"basis": {"mortality": {"flat": Q}, "interest": 0.02}, "policies": [policy], **more}


def quota_share(name, rate, ceded=0.5, **more):
    terms = {"kind": "quota-share", "cover": "risk-premium", "rates": {"flat": rate}, "ceded": ceded}
    return {"name": name, **terms, **more}


def menu(*options, optional=True, **more):
    return {"choices": [{"optional": optional, "options": list(options)}], **more}


def winner(result):
    return result.programmes.filter(rank=1).row(0, named=True)


def said(result):
    return " ".join(block.text for block in result.summary if hasattr(block, "text"))


SHARES = quota_share("alpha", 0.0044, {"try": {"from": "20%", "to": "80%", "step": "30%"}})
GROSS = SUM * V * (stats.binom(LIVES, Q).ppf(0.995) - LIVES * Q)
COST = SUM * LIVES * (0.0044 - V * Q)


def test_each_programme_has_its_cost_and_capital_and_the_cheapest_wins():
    result = optimise(book(), menu=menu(SHARES, capital="one-year", cost_of_capital="15%"))
    table = result.programmes
    assert table.select("choices.0", "choices.0.ceded", "rank").rows() == [
        ("alpha", 0.8, 1),
        ("alpha", 0.5, 2),
        ("alpha", 0.2, 3),
        ("none", None, 4),
    ]
    ceded = table["choices.0.ceded"].fill_null(0).to_numpy()
    assert table["total_cost"].to_numpy() == pytest.approx(ceded * COST + 0.15 * (1 - ceded) * GROSS)
    assert table["efficient"].all()
    assert result.headline["best_for_cost_of_capital"] == [pytest.approx(COST / GROSS), None]
    assert "Below, no reinsurance wins" in said(result)


def test_no_reinsurance_may_win_only_if_every_choice_is_optional():
    options = {"capital": "one-year", "cost_of_capital": 0.01}
    result = optimise(book(treaties=[quota_share("old", 0.005)]), menu=menu(SHARES, **options))
    assert winner(result)["choices.0"] == "none"
    assert row(result.programmes, current=True)["rank"] is None
    assert yaml.safe_load(result.documents["best-treaty.yaml"])["treaties"] == []
    bound = optimise(book(), menu=menu(SHARES, optional=False, **options))
    assert winner(bound)["choices.0.ceded"] == 0.2
    assert row(bound.programmes, **{"choices.0": "none"})["rank"] is None


@pytest.mark.parametrize("years", [7, 10])
def test_max_loss_bounds_the_loss_at_its_return_period(years):
    loss = SUM * V * (stats.binom(LIVES, Q).ppf(1 - 1 / years) - LIVES * Q)
    limits = {"max_loss": {"amount": 0.6 * loss, "return_period": years}}
    result = optimise(book(), menu=menu(SHARES, cost_of_capital=0.01, limits=limits))
    assert (winner(result)["choices.0.ceded"], winner(result)["loss"]) == (0.5, pytest.approx(loss / 2))
    assert result.programmes["feasible"].sum() == 2
    assert f"The limit on the 1-in-{years} loss binds. Without it, no reinsurance would win" in said(result)


def test_nothing_within_the_limits_says_how_near_and_leaves_no_winner(actuary, tmp_path):
    (tmp_path / "book.yaml").write_text(yaml.safe_dump(book()))
    for limit, code in ((1e9, 0), (1000, 3)):
        offer = menu(SHARES, capital="one-year", limits={"max_scr": limit})
        (tmp_path / "menu.yaml").write_text(yaml.safe_dump(offer))
        outcome = actuary("optimize", "book.yaml", "--menu", "menu.yaml", "--format", "csv,html")
        assert outcome.code == code
        assert (tmp_path / "results/optimise/best-treaty.yaml").exists() == (code == 0)
    complaint = " ".join(outcome.stderr.split())
    assert f"meets max_scr. The nearest is alpha (ceded 80%): its capital is {0.2 * GROSS:,.0f}" in complaint
    assert pl.read_csv("results/optimise/programmes.csv")["rank"].null_count() == 4


@pytest.mark.parametrize("capital", ["standard-formula", "one-year"])
def test_simulate_scr_on_the_best_treaty_gives_the_winners_figures(actuary, tmp_path, monkeypatch, capital):
    quotes = tmp_path / "quotes"
    quotes.mkdir()
    (quotes / "alpha.csv").write_text("age,qx\n" + "".join(f"{age},0.0041\n" for age in range(30, 60)))
    names = {"Old": {"rating": "BBB"}, "A": {"rating": "AA"}}
    current = quota_share("alpha", 0.005, reinsurers={"Old": 1})
    settings = book(5, treaties=[current], counterparties=names, solvency=SOLVENCY)
    settings["capital"] = {"method": "simulation", "simulations": 4000, "seed": 5}
    (tmp_path / "book.yaml").write_text(yaml.safe_dump(settings))
    alpha = {**SHARES, "rates": {"file": "alpha.csv"}, "reinsurers": {"A": 0.5, "B": 0.5}}
    cover = {"name": "alpha", "kind": "stop-loss", "years": 1, "loading": 0.3, "reinsurers": {"B": 1}}
    cover["priority"] = {"expected_claims": {"try": ["130%", "160%"]}}
    offer = menu(alpha, capital=capital, cost_of_capital=0.2, counterparties={"B": {"credit_step": 2}})
    offer["choices"].append({"options": [cover]})
    (quotes / "menu.yaml").write_text(yaml.safe_dump(offer))
    outcome = actuary("optimise", "book.yaml", "--menu", "quotes/menu.yaml", "--json")
    best = outcome.json["headline"]["best"]
    assert (best["choices.0"], best["choices.1"]) == ("alpha", "alpha")

    (tmp_path / "elsewhere").mkdir()
    shutil.move("results/optimise/best-treaty.yaml", tmp_path / "elsewhere")
    monkeypatch.chdir(tmp_path / "elsewhere")
    again = simulate_scr("../book.yaml", "best-treaty.yaml")
    treaties = again.treaties if capital == "one-year" else again.standard_formula_treaties
    assert treaties["treaty"].to_list() == ["alpha", "alpha-2"]
    formula, model = row(again.solvency, party="cedent"), row(again.scr, party="cedent")
    expected = {
        "yearly_cost": treaties["yearly_cost"].sum(),
        "expected_cost": treaties["expected_cost"].sum(),
        "capital": (model if capital == "one-year" else formula)["scr"],
        "standard_formula": formula["scr"],
        "one_year": model["scr"],
        "solvency_ratio": formula["solvency_ratio"],
    }
    assert {key: best[key] for key in expected} == pytest.approx(expected, rel=1e-9)
    # Without reinsurance, the own funds are the same whichever programme they are worked back from.
    today = simulate_scr("../book.yaml", overrides={"counterparties": {"Old": names["Old"]}})
    assert again.solvency["own_funds"][0] == pytest.approx(today.solvency["own_funds"][0])


def test_the_solvency_ratio_can_force_a_dearer_programme():
    settings = book(5, solvency={"own_funds": 400_000})
    free = optimise(settings, menu=menu(SHARES)).programmes
    floor = row(free, **{"choices.0.ceded": 0.5})["solvency_ratio"] * 0.999
    assert free["choices.0"][0] == "none"
    assert (
        winner(optimise(settings, menu=menu(SHARES, limits={"min_solvency_ratio": floor})))["choices.0.ceded"]
        == 0.5
    )


@pytest.mark.parametrize("capital", ["standard-formula", "one-year"])
def test_a_treaty_that_releases_next_to_nothing_today_is_charged_its_cost(capital):
    late = quota_share("late", 0.008, from_age=48)
    result = optimise(book(10), menu=menu(late, capital=capital))
    found = row(result.programmes, **{"choices.0": "late"})
    assert winner(result)["choices.0"] == "none"
    assert found["yearly_cost"] == pytest.approx(found["expected_cost"] / sum(V**t for t in range(10)))


@pytest.mark.parametrize("capital", ["standard-formula", "one-year"])
def test_a_one_year_quote_does_not_win_by_its_short_life(capital):
    short, long = quota_share("short", 0.0046, years=1), quota_share("long", 0.0042)
    result = optimise(book(10), menu=menu(short, long, optional=False, capital=capital))
    costs = dict(result.programmes.select("choices.0", "expected_cost").rows())
    assert costs["short"] < costs["long"]
    assert winner(result)["choices.0"] == "long"
    assert any("renew at today's price" in text for text in result.notes.assumptions)


def test_a_remote_stop_loss_is_pointed_out():
    settings = book()
    settings["policies"][0] |= {"count": 200_000, "sum_insured": 1000}
    remote = {"name": "remote", "kind": "stop-loss", "years": 1, "priority": {"expected_claims": 1.13}}
    result = optimise(settings, menu=menu(remote))
    assert winner(result)["choices.0"] == "remote"
    unquoted, relief = result.notes.warnings
    assert "No quoted premium is given for remote" in unquoted
    assert "only 0% of our own model's capital. Article 210" in relief
    assert not optimise(settings, menu=menu(quota_share("fair", Q * V))).notes.warnings


def test_leaders_are_measured_on_fresh_paths_and_close_ones_are_said_to_be_close():
    settings, options = book(), {"method": "simulation", "simulations": 3000}
    settings["policies"] = [
        {**settings["policies"][0], "sum_insured": 1000 + 37 * k, "count": 50} for k in range(30)
    ]
    shares = quota_share("alpha", 0.004, {"try": {"from": 0.3, "to": 0.5, "step": 0.01}})
    result = optimise(settings, menu=menu(shares, optional=False, capital="one-year"), seed=9, **options)
    gross = result.programmes.select(pl.col("capital") / (1 - pl.col("choices.0.ceded").fill_null(0)))[
        "capital"
    ]
    fresh = simulate_scr(settings, seed=9, **options).scr["scr"][0]
    assert gross[:2].to_list() == pytest.approx([fresh] * 2)
    assert gross[-2] != pytest.approx(fresh)
    assert "cannot be told apart" in said(result)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "{kind: quota-share, ceded: {try: [0.1, 40]}}",
            r"line 4: choices\.0\.options\.1\.ceded: 40 is not a share",
        ),
        ("{kind: quota-share}", r"line 4: choices\.0\.options\.1: give one of"),
        (
            "{kind: quota-share, cedde: 0.1}",
            r"line 4: choices\.0\.options\.1\.cedde: unknown key; did you mean",
        ),
        ("{kind: quota-share, ceded: {try: []}}", "line 4: .*ceded.try: .* has no values to try"),
        (
            "{kind: quota-share, ceded: {try: {from: 0.5, to: 0.1, step: 0.1}}}",
            r"line 4: .*try\.step: 0.1 does not",
        ),
        ("{kind: {try: [surplus]}}", "line 4: .*`try` cannot stand here"),
        ("{name: a, kind: surplus, retention: 900}", "line 4: .*the name a is taken"),
        (
            "{kind: surplus, retention: {try: {from: 2, to: 1e12, step: 1}}}",
            "makes 1,000,000,000,000 programmes",
        ),
        ("{kind: surplus, retention: 900, cover: risk-premium, rates: {file: no.csv}}", "line 4: .*no.csv"),
        ("{kind: surplus, retention: 900, products: annuity}", "line 4: .*no such policy"),
        ("{kind: surplus, retention: 900}\nlimits: {min_solvency_ratio: 150%}", r"add solvency\.own_funds"),
        ("{kind: surplus, retention: 900}\ncounterparties: {X: {rating: A}}", "line 5: .*no treaty names"),
        ("{kind: surplus, retention: 900}\ncost_of_capital: 6", "line 5: cost_of_capital: .*write 6%"),
    ],
)
def test_the_whole_menu_is_checked_before_any_calculation(tmp_path, text, message):
    path, steps = tmp_path / "menu.yaml", []
    path.write_text(f"choices:\n- options:\n  - {{name: a, kind: quota-share, ceded: 0.5}}\n  - {text}\n")
    with pytest.raises(InputError, match=message):
        optimise(book(), menu=path, progress=lambda *step: steps.append(step))
    assert not steps


def test_a_menu_taken_in_several_batches_gives_the_same_table(monkeypatch):
    settings = book(3, treaties=[quota_share("old", 0.005)], solvency=SOLVENCY)
    whole = optimise(settings, menu=menu(SHARES)).programmes
    monkeypatch.setattr("actuary_cli.studies.capital.sweep.PROGRAMMES_HELD", 2)
    assert_frame_equal(optimise(settings, menu=menu(SHARES)).programmes, whole, rel_tol=1e-12)


def test_progress_counts_the_programmes_under_either_spelling():
    steps = []
    actuary_cli.optimize(book(), menu=menu(SHARES), progress=lambda *step: steps.append(step))
    assert ("Comparing programmes", 4, 4) in steps


def test_a_stop_loss_on_short_spells_draws_its_warning_from_a_menu_too():
    rates = {"healthy->sick": 0.4, "sick->healthy": 3}
    config = {
        "basis": {"interest": 0.02},
        "models": {"spells": {"states": ["healthy", "sick"], "intensities": rates}},
        "products": {"income": {"kind": "multistate", "model": "spells", "timing": "continuous"}},
        "policies": [{"product": "income", "age": 40, "term": 1, "sum_insured": 1000, "count": 50}],
    }
    config["products"]["income"]["annuities"] = {"sick": 1}
    cover = {"name": "cover", "kind": "stop-loss", "products": ["multistate"], "priority": 5000}
    warnings = optimise(config, menu=menu(cover), simulations=1000).notes.warnings
    assert any("A stop-loss on income" in text for text in warnings)
