from datetime import date
from pathlib import Path

import numpy as np
import pytest

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.configuration.grid import parse_grid
from actuary_cli.notes import Notes

BASIS = "basis:\n  mortality: pasem2010\n  interest: 2%\n"


@pytest.fixture
def load(desk):
    def loader(text, *overrides, treaty=()):
        return load_document(desk.write("c.yaml", text), treaty, overrides, notes=Notes())

    return loader


def test_scalars_mean_what_people_mean(load):
    text = "valuation_date: 31/12/2025\nbest_estimate: {lapses: 4‰, curve: '2,5 %'}\n"
    text += "policies: [{id: 007, sum_insured: 1e6}, {id: 1.10, life_id: NO, age: 035}]\n"
    given = load(text).configuration
    assert given.valuation_date == date(2025, 12, 31)
    assert (given.best_estimate.lapses, given.best_estimate.curve.flat) == ([0.004], 0.025)
    first, second = given.policies
    assert (first.id, first.sum_insured, second.id, second.life_id, second.age) == (
        "007",
        1e6,
        "1.10",
        "NO",
        35,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_in_any_encoding(load, encoding):
    products = load("products:\r\n  jubilación: renta\r\n".encode(encoding)).configuration.products
    assert products["jubilación"].kind == "annuity"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("basis:\n  intrest: 0.02\n", "c.yaml, line 2: basis.intrest: unknown key; did you mean interest?"),
        ("basis:\n  interest: 2\n", "line 2: basis.interest: 2 would be 200% a year"),
        ("basis:\n  interest: true\n", "basis.interest"),
        ("basis:\n  interest: nan\n", "basis.interest"),
        ("basis: {mortality: pasem2001}", "did you mean pasem2010"),
        ("basis: {mortality: {table: pasem2010, flat: 0.1}}", "not table and flat together"),
        ("basis: {mortality: {table: pasem2010, sheet: A}}", "mortality.sheet: has no effect"),
        ("basis: {mortality: {law: makeham, a: 0}}", "needs all of a, b and c"),
        ("best_estimate:\n  curve:\n  - 0.01\n  - 3\n", "line 4: best_estimate.curve.1: 3 would be"),
        ("best_estimate: {curve: {spot: [0.01], ufr: 0.03}}", "both ufr and alpha"),
        (BASIS + "  interest: 3%\n", "line 4: 'interest' is given twice (first at c.yaml, line 3)"),
        ("products:\n  a: {kind: term, growth: 1%}\n", "line 2: products.a.growth: has no effect"),
        ("products: {a: {kind: annuity, riders: {b: {kind: disability, rates: {flat: 1%}}}}}", "no effect"),
        ("products: {a: {kind: endowmnt}}", "did you mean endowment"),
        ("policies: [{sum_insured: 150.000}]", "write 150000 or 150"),
        ("policies: [{sum_insured: 150,000}]", "a comma ends a number"),
        ("policies: [{rating: 150%}]", "extra_mortality: 50%"),
        ("policies: 3", "give a file's path, or a list"),
        ("valuation_date: 01/02/2025", "write the year first"),
        ("basis:\n\tinterest: 1%\n", "indent with spaces"),
        ("basis: {interest: 1%\npolicies: a.csv\n", "from line 1 on"),
        ("basis: !!python/object:os.x {}", "tag"),
        (BASIS + "---\n" + BASIS, "second document"),
        ("basis: &a {expenses: *a}", "no complete &a"),
        ("basis: " + "[" * 50 + "]" * 50, "nested deeper than the limit"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "aliases expanded",
        ),
        ("id,age\n1,40\n", "is not a YAML file of settings"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(desk, load, text, words):
    assert words in desk.refusal(load, text)


def test_every_fault_is_reported_at_once(desk, load):
    assert len(desk.refusal(load, "age_basis: exact\nbasis: {interest: 5, zillmer: 7}\n").splitlines()) == 3


def test_anchors_and_merge_keys(load):
    products = load(
        "products:\n  a: &a {kind: term, term: 5}\n  b: {<<: *a, term: 9}\n"
    ).configuration.products
    assert (products["b"].kind, products["b"].term) == ("term", 9)


def test_paths_are_relative_to_whatever_gave_them(desk):
    config = desk.write("one/c.yaml", "policies: book.csv\n")
    treaty = desk.write("two/t.yaml", "basis: {mortality: {file: q.csv}}\n")
    overrides = ["best_estimate.curve.file=r.csv", "policies.expired=skip"]
    given = load_document(config, treaty, overrides, notes=Notes()).configuration
    paths = given.policies.file, given.basis.mortality.file, given.best_estimate.curve.file
    assert paths == (Path("one/book.csv"), Path("two/q.csv"), Path("r.csv"))


def test_treaties_follow_one_another_and_keep_their_lines(desk, load):
    first = desk.write("a.yaml", "basis: {interest: 3%}\ntreaties:\n- {kind: stop-loss, priority: 5}\n")
    second = {"kind": "quota-share", "ceded": 0.2}
    document = load(BASIS + "treaties: [{kind: surplus, retention: 9}]", treaty=[first, second])
    given = document.configuration
    assert [treaty.kind for treaty in given.treaties] == ["surplus", "stop-loss", "quota-share"]
    assert (given.basis.interest, given.basis.mortality.table) == (0.03, "pasem2010")
    with pytest.raises(InputError, match=r"^a.yaml, line 3: treaties.1.limit: no$"), document.locating():
        raise InputError("no", key="treaties.1.limit")


def test_overrides_reach_into_short_forms_and_leave_the_original(load):
    document = load(BASIS + "best_estimate: {curve: [1%, 2%]}", "policies=-", "capital.seed=7")
    values = {"basis.mortality.factor": np.float64(0.8), "best_estimate.curve.1": "3%"}
    changed = document.with_values(values).configuration
    assert (changed.basis.mortality.table, changed.basis.mortality.factor) == ("pasem2010", 0.8)
    assert (changed.best_estimate.curve.spot, changed.capital.seed) == ([0.01, 0.03], 7)
    assert changed.policies.file == Path("-")
    assert document.with_values({}).configuration.best_estimate.curve.spot == [0.01, 0.02]


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("basis.interest", "is not KEY=VALUE"),
        ("basis.interest=", "has no value"),
        ("basis..interest=1%", "is not a key"),
        ("basis.interest.x=1", "has no parts"),
        ("policies.3.age=1", "positions run from 0 to 0"),
        ("policies.0.age=old", "--set: policies.0.age: 'old' is not a number"),
    ],
)
def test_bad_overrides(desk, load, override, words):
    assert words in desk.refusal(load, BASIS + "policies: [{age: 3}]", override)


def test_the_resolved_settings_load_again_unchanged(load):
    resolved = load(BASIS + "products: {a: mixto}\npolicies: b.csv\nbest_estimate: {curve: [1%]}").resolved
    assert resolved["basis"] == {
        "mortality": {"table": "pasem2010", "factor": 1, "age_shift": 0},
        "interest": 0.02,
    }
    assert load_document(resolved, notes=Notes()).resolved == resolved


def test_a_missing_file_names_its_neighbour(desk):
    desk.write("portfolio.yaml", BASIS)
    assert "did you mean portfolio.yaml?" in desk.refusal(load_document, "portfolio.yml", notes=Notes())
    assert "4,096 characters" in desk.refusal(load_document, "x" * 5000, notes=Notes())


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("1e5:3e5:1e5", [100_000, 200_000, 300_000]),
        ("3%:1%:-1%", [0.03, 0.02, 0.01]),
        ("0:10:4", [0, 4, 8]),
        ("2%,0.5,null,pasem2010", [0.02, 0.5, None, "pasem2010"]),
        ("[1, 2],{flat: 3}", [[1, 2], {"flat": 3}]),
    ],
)
def test_values_of_a_sweep(text, values):
    assert parse_grid([f"k={text}"]) == [{"k": value} for value in values]


def test_several_keys_make_a_grid():
    points = parse_grid({"a": np.array([1, 2]), "b": "x,y"})
    assert [tuple(point.values()) for point in points] == [(1, "x"), (1, "y"), (2, "x"), (2, "y")]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        (["k=1:5:0"], "start:stop:step"),
        (["k=5:1:1"], "start:stop:step"),
        (["k=1:5"], "start:stop:step"),
        (["k=0:inf:1"], "start:stop:step"),
        (["k=0:1e12:1"], "past the limit"),
        (["a=1:200:1", "b=1:200:1"], "40,000 points"),
        (["k=1", "k=2"], "given twice"),
        (["k=100,000"], "without one"),
        (["k="], "no values"),
    ],
)
def test_bad_sweeps(desk, vary, words):
    assert words in desk.refusal(parse_grid, vary)


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ("best_estimate: {lapses: [1,5%]}", "1,5% would be two"),
        ("best_estimate: {curve: [0,01]}", "0,01 would be two"),
        ("capital: {simulations: 200.000}", "write 200000 or 200"),
        ("basis:\n  mortality: pasem2010\n  interest:2%\n", "space after the colon"),
    ],
)
def test_slips_of_punctuation_are_refused(desk, load, text, mend):
    assert mend in desk.refusal(load, text)


def test_commas_that_plainly_part_values_do(load):
    assert load("best_estimate: {lapses: [0, 5%,0.1,0]}").configuration.best_estimate.lapses == [
        0,
        0.05,
        0.1,
        0,
    ]
    assert parse_grid(["a=0,5%"]) == [{"a": 0}, {"a": 0.05}]
