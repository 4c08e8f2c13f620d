"""The first promise: whatever a user could write for the release can still be written."""

import json

import pytest

from tests.promises import release

RELEASED = json.loads((release.RELEASE / "surface.json").read_bytes())


def test_every_command_keeps_its_flags():
    today = release.flags()
    assert [
        f"{command} {flag}"
        for command, flags in RELEASED["flags"].items()
        for flag in flags
        if flag not in today[command]
    ] == []


def test_every_public_name_stays():
    assert set(RELEASED["names"]) <= set(release.names())


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_every_function_keeps_its_keywords_and_their_order(name):
    was, now = RELEASED["functions"][name], release.functions()[name]
    assert now["positional"][: len(was["positional"])] == was["positional"]
    assert set(was["named"]) <= set(now["named"])


def test_every_configuration_key_and_choice_stays_in_its_place():
    root, gone = release.schema(), []
    for path, keys in RELEASED["keys"].items():
        today = release.below([root], root)
        for step in filter(None, path.split(".")):
            today = release.below(today.get(step, ()), root)
        gone += [f"{path}: {key}" for key in keys.split() if key not in today]
    assert gone == []
