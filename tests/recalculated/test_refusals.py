"""Bad dates and contracts exit with 2, say where the fault is and how to mend it, and lose nothing."""

from pathlib import Path

import pytest

CONFIGURATION = """\
valuation_date: 2026-03-31
basis: {mortality: pasem2020-rel-1, interest: 2%}
best_estimate:
  mortality: {by: smoker, cases: {"no": {flat: 1%}, "yes": {flat: 2%}}}
products:
  pension: {kind: annuity, basis: {mortality: per2020-ind-1}}
  renewable:
    kind: renewable-term
    expiry_age: 70
    boundary: expiry
    tariff: {file: tariff.csv}
    riders:
      ipa: {kind: disability, sum: 1, rates: {flat: 0.1%}, tariff: {flat: 0.2%}}
policies: book.csv
"""
BOOK = """\
id,product,sex,birth_date,issue_date,sum_insured,smoker,frequency,premium,premium_instalment,sex_2,age_2,reversion
A1,renewable,male,1975-02-11,2021-06-15,90000,no,12,600,50,,,
A2,renewable,female,1980-09-23,2024-10-02,70000,yes,12,480,40,,,
A3,pension,male,1955-01-30,2020-05-07,9000,no,12,,,female,66,0.6
"""
TARIFF = "age,qx\n" + "".join(f"{age},0.01\n" for age in range(18, 70))
FILES = {"book.yaml": CONFIGURATION, "book.csv": BOOK, "tariff.csv": TARIFF}
# The file, the text to spoil, its replacement, and what the message must hold.
FAULTS = {
    "an issue date after the valuation": (
        "book.csv",
        "2024-10-02",
        "2026-10-02",
        ["book.csv", "line 3", "2026-10-02", "correct the date"],
    ),
    "a value with no case": ("book.csv", "yes", "former", ["book.csv", "line 3", "former", "otherwise"]),
    "a column that the file lacks": (
        "book.yaml",
        "by: smoker",
        "by: smokes",
        ["book.csv", "smokes", "smoker"],
    ),
    "a tariff that ends too soon": (
        "tariff.csv",
        "68,0.01\n69,0.01\n",
        "",
        ["tariff.csv", "67", "line 2", "extend it"],
    ),
    "a rider with no rates": (
        "book.yaml",
        "rates: {flat: 0.1%}, ",
        "",
        ["book.yaml", "line 13", "rates", "missing"],
    ),
    "a second life with no sex": ("book.csv", "female,66", ",66", ["book.csv", "line 4", "sex_2"]),
    "a reversion above 1": ("book.csv", "0.6", "60", ["book.csv", "line 4", "60", "%"]),
    "a premium and an instalment that disagree": (
        "book.csv",
        "480,40",
        "480,55",
        ["book.csv", "line 3", "480", "55"],
    ),
}


@pytest.fixture
def results(actuary):
    """A good run, and what it wrote."""
    for name, text in FILES.items():
        Path(name).write_text(text)
    done = actuary("price", "book.yaml", "--out", "out")
    assert (done.code, done.stderr) == (0, "")
    return written()


def written():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


def check(done, words):
    message = " ".join(done.stderr.split())
    assert done.code == 2
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_placed_and_mended(actuary, results, fault):
    name, good, bad, words = FAULTS[fault]
    Path(name).write_text(FILES[name].replace(good, bad))
    check(actuary("price", "book.yaml", "--out", "out"), words)
    assert written() == results


def test_an_unknown_policy(actuary, results):
    check(actuary("explain", "book.yaml", "--policy", "a2", "--out", "out"), ["book.csv", "a2", "A2"])
    assert written() == results
