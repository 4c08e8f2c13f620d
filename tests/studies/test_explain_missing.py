import pytest

from actuary_cli import InputError, explain


def test_a_policy_that_is_not_found_may_have_left(tmp_path):
    rows = ["id,product,age,term,sum_insured,status", "A,term,40,5,1000,in force", "B,term,40,5,1000,lapsed"]
    (tmp_path / "book.csv").write_text("\n".join(rows))
    config = {"basis": {"mortality": {"flat": 0.01}, "interest": 0}, "policies": str(tmp_path / "book.csv")}
    with pytest.raises(InputError, match="among the 1 that have left"):
        explain(config, policy="B")
