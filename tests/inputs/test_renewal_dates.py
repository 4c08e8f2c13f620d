import pytest

from actuary_cli import price


@pytest.mark.parametrize(
    ("years", "warned"),
    [((2026, 2026, 2045), True), ((2026, 2040, 2045), False), ((2026, 2026, 2026), False)],
)
def test_renewal_dates_that_one_far_date_turns_into_expiries_draw_a_warning(tmp_path, years, warned):
    rows = [f"tar,2020-07-01,40,1000,{year}-07-01" for year in years]
    (tmp_path / "book.csv").write_text(
        "\n".join(["product,issue_date,issue_age,sum_insured,expiry_date", *rows])
    )
    config = {
        "valuation_date": "2025-12-31",
        "basis": {"mortality": {"flat": 0.01}, "interest": 0},
        "products": {"tar": {"kind": "renewable-term", "expiry_age": 65, "boundary": "expiry"}},
        "policies": str(tmp_path / "book.csv"),
    }
    assert any("is not renewed again" in text for text in price(config).notes.warnings) == warned
