from pathlib import Path

import numpy as np
import pytest

from actuary_cli.fitting.graduation.experience import Experience

EXAMPLES = Path(__file__).parents[2] / "configs" / "graduation"


@pytest.fixture(scope="session")
def deaths():
    return Experience(*np.loadtxt(EXAMPLES / "deaths.csv", delimiter=",", skiprows=1).T)


@pytest.fixture(scope="session")
def inceptions():
    return Experience(*np.loadtxt(EXAMPLES / "inceptions.csv", delimiter=",", skiprows=1).T)
