import json
from pathlib import Path

import numpy as np
import pytest

from actuary_cli.errors import InputError
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.trend_model import load_trend
from actuary_cli.notes import Notes

VERSION_1 = Path(__file__).parents[1] / "data" / "fitting" / "trend-model-v1.json"


def test_a_model_of_version_1_is_still_read():
    trend = load_trend(VERSION_1, Files(Notes()), 2022)
    first = trend.deviations(np.eye(2)[None])[0]
    assert first @ first.T == pytest.approx(np.array([[4e-4, 1e-5], [1e-5, 1e-6]]))
    assert trend.observations == 20
    in_2023 = -3.8 + 3 * (-0.02 + 0.001)
    wanted = (1 + np.exp(-in_2023)) / (1 + np.exp(-in_2023 - 0.3))
    assert trend.ratio(np.array([72]), 0, np.array([[0.1], [0.2]])).item() == pytest.approx(wanted)


@pytest.mark.parametrize(("year", "warnings"), [(None, 0), (2025, 0), (2026, 1)])
def test_an_old_fit_is_pointed_out(year, warnings):
    notes = Notes()
    load_trend(VERSION_1, Files(notes), year)
    assert len(notes.warnings) == warnings


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": "other"}, "is not a trend model"),
        ({"version": 2}, "format version 2"),
        ({"drift": [0.1]}, "loadings must have 3 rows of 1"),
        ({"level": [0, None, 0]}, "damaged"),
        ({"covariance": [[1, 2], [2, 1]]}, "covariance"),
    ],
)
def test_a_wrong_model_is_refused(tmp_path, change, words):
    (tmp_path / "model.json").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(InputError, match=words) as refusal:
        load_trend(tmp_path, Files(Notes()), None)
    assert refusal.value.key == "capital.risks.trend.model"
