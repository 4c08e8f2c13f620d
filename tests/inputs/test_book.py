import pytest

from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.loaders.book import load_book

TERM = {"product": "term", "sex": "male", "age": 40, "term": 10, "sum_insured": 1000}
HEADER = "id,product,sex,age,term,sum_insured"


def policy(**changes):
    return {key: value for key, value in (TERM | changes).items() if value is not None}


@pytest.mark.parametrize(
    ("born", "last", "nearest"),
    [
        ("1985-12-31", 40, 40),
        ("1986-01-01", 39, 40),
        ("1985-07-01", 40, 41),
        ("1985-07-02", 40, 40),
        ("1984-02-29", 41, 42),
    ],
)
def test_ages_follow_the_age_basis(desk, born, last, nearest):
    rows = [policy(age=None, birth_date=born)]
    ages = [desk.book(rows, age_basis=basis).policies["age"][0] for basis in ("last", "nearest", "next")]
    assert ages == [last, nearest, last + 1]


@pytest.mark.parametrize(
    ("issued", "term", "duration"),
    [
        ("2026-01-01", 10, 0),
        ("2025-12-31", 10, 0),
        ("2025-12-30", 10, 1),
        ("2025-03-01", 1, 0),
        ("2022-03-01", 10, 4),
        ("2022-10-01", 10, 3),
        ("2016-01-01", 10, 9),
    ],
)
def test_a_date_of_issue_gives_the_nearest_anniversary_in_force(desk, issued, term, duration):
    book = desk.book([policy(issue_date=issued, term=term)], dates="nearest-anniversary")
    assert book.policies.select("duration", "year_fraction").row(0) == (duration, 0)
    assert any("nearest anniversary" in text for text in desk.notes.assumptions)


def test_an_annuity_is_in_force_through_its_deferral(desk):
    row = policy(product="annuity", issue_date="2013-12-31", deferral=5)
    assert desk.book([row]).policies["duration"][0] == 12


def test_age_duration_and_birth_year_from_one_another(desk):
    rows = [policy(age=None, issue_age=35, duration=3), policy(issue_age=36)]
    assert desk.book(rows).policies.select("id", "age", "duration", "birth_year").rows() == [
        ("1", 38, 3, 1988),
        ("2", 40, 4, 1986),
    ]


def test_one_life_gets_one_year_of_birth_and_one_sex(desk):
    rows = [policy(life_id="L", sex=None), policy(life_id="L", age=None, birth_date="1985-11-01")]
    assert desk.book(rows).policies.select("birth_year", "female").rows() == [(1985, False)] * 2


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([policy(id="a"), policy(id="a")], "policies.1.id: 'a' is already the id"),
        ([policy(life_id="L"), policy(life_id="L", age=41)], "differs from the age of 40"),
        ([policy(life_id="L"), policy(life_id="L", sex="female")], "differs from the sex"),
        ([policy(life_id="L"), policy(life_id="L", count=2)], "is one person"),
        ([policy(product="trem")], "did you mean term?"),
        ([policy(age=None)], "give an age"),
        ([policy(sex=None)], "it has no sex"),
        ([policy(rating=0)], "a standard life has 1"),
        ([policy(rating=2, extra_mortality=1)], "give only one"),
        ([policy(extra_mortality=50)], "like 50%"),
        ([policy(term=0)], "from 1 to 150"),
        ([policy(duration=10)], "has expired"),
        ([policy(issue_date="2015-12-31")], "has expired"),
        ([policy(issue_date="2026-03-01")], "after the valuation date"),
        ([policy(birth_date="1950-01-01")], "disagrees with the birth date"),
        ([policy(age=5, duration=6)], "more than the age"),
    ],
)
def test_bad_policies(desk, rows, words):
    assert words in desk.refusal(desk.book, rows)


def test_dates_need_a_valuation_date(desk):
    assert "valuation_date" in desk.refusal(desk.book, [policy(issue_date="2020-01-01")], valuation_date=None)


@pytest.mark.parametrize(
    ("codes", "female"),
    [("M F", [False, True]), ("M H", [True, False]), ("m V", [True, False]), ("M female", [False, True])],
)
def test_m_is_read_by_its_company(desk, codes, female):
    rows = "".join(f"{code},term,{code},40,10,1\n" for code in codes.split())
    assert desk.book(desk.write("b.csv", f"{HEADER}\n{rows}")).policies["female"].to_list() == female


@pytest.mark.parametrize("codes", ["M", "M F H", "V H", "1 2"])
def test_doubtful_codes_need_sex_codes(desk, codes):
    name = desk.write("b.csv", HEADER + "".join(f"\n{code},term,{code},40,10,1" for code in codes.split()))
    assert "policies.sex_codes" in desk.refusal(desk.book, name)
    book = desk.book({"file": name, "sex_codes": dict.fromkeys(codes.split(), "female")})
    assert book.policies["female"].all()


def test_unreadable_and_impossible_rows_are_reported_together(desk):
    rows = "A,term,male,forty,10,1,1\nB,term,male,40,10,-5,1\nB,term,male,40,10,1,1\nC,term,male,40,10,1,150%"
    lines = desk.refusal(desk.book, desk.write("b.csv", f"{HEADER},rating\n{rows}")).splitlines()
    assert [line.partition(": ")[0] for line in lines] == [
        f"b.csv, line {line}, column {column}"
        for line, column in enumerate(["age", "sum_insured", "id", "rating"], 2)
    ]


def test_a_row_beats_its_product_which_beats_the_defaults(desk):
    name = desk.write(
        "b.csv", "plan,age,term,capital,State\nT1,40,5,1,Texas\nT1,40,,1,\n,40,,1,\nwhole life,40,0,1,\n"
    )
    setting = {
        "file": name,
        "product_codes": {"T1": "own"},
        "defaults": {"sex": "male", "term": 7, "product": "term"},
    }
    book = desk.book(setting, products={"own": {"kind": "term", "term": 6}})
    assert book.policies.select("product", "term").rows() == [
        ("own", 5),
        ("own", 6),
        ("term", 7),
        ("whole-life", None),
    ]


def test_expired_policies_can_be_skipped(desk):
    name = desk.write("b.csv", f"{HEADER},duration\nA,term,male,40,10,1,10\nB,term,male,40,10,1,9\n")
    assert "policies.expired: skip" in desk.refusal(desk.book, name)
    assert desk.book({"file": name, "expired": "skip"}).policies["id"].to_list() == ["B"]
    assert desk.warned("line 2: skipped an expired policy")


@pytest.mark.parametrize(("given", "expected"), [(4, 0.04), (3, 0.03), (2, 0.02), (1, 0.01)])
def test_the_best_estimate_mortality_falls_back_in_order(desk, given, expected):
    first, second, third, fourth = (
        {"mortality": {"flat": n / 100}} if n <= given else {} for n in (4, 3, 2, 1)
    )
    products = {"term": {"kind": "term", "best_estimate": first, "basis": second}}
    book = desk.book([TERM], products=products, best_estimate=third, basis=fourth | {"interest": 0.01})
    assert book.products["term"].best_estimate.mortality.values[0].table.rates[0, 40] == expected


def test_each_key_falls_back_on_its_own(desk):
    product = desk.book(
        [TERM],
        basis={"mortality": "pasem2010", "interest": 0.01, "expenses": {"policy": 20, "premium": 0.1}},
        best_estimate={"expenses": {"policy": 15}},
        products={"term": {"kind": "term", "basis": {"interest": 0.03}}},
    ).products["term"]
    expected = product.best_estimate
    assert (*expected.expenses.policy.values, *expected.expenses.premium.values) == (15, 0.1)
    assert expected.curve.spot == (0.03,)
    assert expected.mortality == product.basis.mortality
    assert desk.warned("pasem2010 is superseded")


def test_an_annuity_that_inherits_an_assurance_table_is_pointed_out(desk):
    basis = {"mortality": "per2020-ind-1", "interest": 0.02}
    desk.book([policy(product="annuity")], basis=basis)
    assert not desk.notes.warnings
    desk.book([policy(product="annuity")], basis=basis, best_estimate={"mortality": "pasem2020-general-2"})
    assert desk.warned("products.annuity.best_estimate.mortality")
    desk.book([policy(product="annuity")], products={"annuity": {"basis": basis}})
    assert not desk.notes.warnings


def test_lapses_need_a_surrender_share_except_on_term_and_annuities(desk):
    lapses = {"lapses": [0.1]}
    assert desk.book([TERM, policy(product="annuity")], best_estimate=lapses).lives == 2
    assert "surrender_share" in desk.refusal(desk.book, [policy(product="endowment")], best_estimate=lapses)


@pytest.mark.parametrize(("years", "warned"), [(9, True), (10, False)])
def test_a_curve_that_ends_early(desk, years, warned):
    desk.book([TERM], best_estimate={"curve": [0.01] * years})
    assert desk.warned("last forward rate") == warned


def test_a_sweep_reuses_what_has_not_changed(desk):
    files, name = desk.files(), desk.write("b.csv", f"{HEADER}\nA,term,male,40,10,1\n")
    given = {"basis": {"mortality": "pasem2010", "interest": 0.02}, "policies": name}
    document = load_document(given, notes=files.notes)
    first = load_book(document.configuration, files)
    assert load_book(document.with_values({"capital.seed": 5}).configuration, files) is first
    stressed = load_book(document.with_values({"basis.mortality.factor": 2}).configuration, files)
    assert stressed.policies is first.policies
    before, after = (book.products["term"].basis.mortality.values[0] for book in (first, stressed))
    assert (after.table is before.table, after.factor) == (True, 2)
