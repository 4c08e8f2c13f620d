"""What version 0.1.0 offered, and the runs of it that are kept. Run as a script, this file records them.

It uses only what is public, so that it works on the release as well as on today's code.
"""

import inspect
import json
import os
import tempfile
from dataclasses import fields
from pathlib import Path

import typer.main

import actuary_cli
from actuary_cli.cli import main
from actuary_cli.cli.app import app

RELEASE = Path(__file__).parents[1] / "data" / "release-0.1.0"
TREND_MODEL = "../runs/fit-trend/model.json"
EXACT = 1e-9

# Each run's command, from the folder `inputs`, and the tables whose figures must stay, with their tolerances.
# A table is left out where its figures are simulated, or are known to need a correction.
RUNS = {
    "price": (
        "price portfolio.yaml -t risk-premium.yaml",
        dict.fromkeys(("policies", "reserves", "cashflows", "cessions", "treaties"), EXACT),
    ),
    "price-annuities": ("price annuities.yaml -t stop-loss.yaml", {"policies": EXACT, "treaties": 1e-4}),
    "price-care": ("price long-term-care.yaml", {"reserves": 1e-6, "cashflows": 1e-6}),
    "scr-exact": ("simulate-scr term.yaml -t surplus.yaml --measure one-year", {"scr": 1e-3}),
    "scr-simulated": ("simulate-scr portfolio.yaml -t treaty.yaml --simulations 5000", {}),
    "sensitivity": ("sensitivity term.yaml --vary policies.0.age=35,45 --simulations 5000", {}),
    "plenos": ("plenos retentions.yaml", {"retentions": 1e-3}),
    "groups": (
        "groups groups.yaml --risks risks.csv --claims claims.csv --cancellations cancellations.csv",
        {"bordereau": EXACT, "accounts": EXACT},
    ),
    "pool": ("pool pool.yaml --simulations 2000", {}),
    "fit-table": ("fit table deaths.csv --centre 70 --scale 50 --age-offset 0", {"parameters": 1e-5}),
    "fit-trend": (
        "fit trend synthetic-population.csv --model lc --horizon 5 --expectancy-age 70",
        {"parameters": 1e-5},
    ),
    "check": ("check sickness.yaml", {}),
    "tables": ("tables pasem2010", {"rates": EXACT}),
    "diff": ("diff ../runs/scr-exact ../runs/scr-exact", {}),
}


def flags(command=None, path="actuary"):
    """For each command, its flags."""
    command = command or typer.main.get_command(app)
    found = {path: [name for each in command.params for name in each.opts if name.startswith("-")]}
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def parameters(function):
    """The parameters that can be given by position, in their order, and those that can be given by name."""
    found = inspect.signature(function).parameters.values()
    return {
        "positional": [each.name for each in found if each.kind is each.POSITIONAL_OR_KEYWORD],
        "named": [each.name for each in found if each.kind is not each.VAR_KEYWORD],
    }


def functions():
    public = {name: getattr(actuary_cli, name) for name in actuary_cli.__all__}
    public["Result.write"] = actuary_cli.Result.write
    return {name: parameters(each) for name, each in public.items() if inspect.isfunction(each)}


def names():
    return [*actuary_cli.__all__, *(f"Result.{field.name}" for field in fields(actuary_cli.Result))]


def schema():
    with tempfile.TemporaryDirectory() as folder:
        actuary_cli.init(folder)
        return json.loads(Path(folder, "actuary.schema.json").read_bytes())


def below(nodes, root):
    """The keys that a setting takes in any of its forms, each with its own forms. `=word` is a choice."""
    found, waiting, seen = {}, list(nodes), set()
    while waiting:
        node = waiting.pop()
        if not isinstance(node, dict) or id(node) in seen:
            continue
        seen.add(id(node))
        if "$ref" in node:
            waiting.append(root["$defs"][node["$ref"].rsplit("/", 1)[1]])
        waiting += [form for word in ("anyOf", "oneOf", "allOf") for form in node.get(word, ())]
        waiting += [node.get("items"), node.get("additionalProperties")]
        for key, inner in node.get("properties", {}).items():
            found.setdefault(key, []).append(inner)
        for choice in [*node.get("enum", ()), *([node["const"]] if "const" in node else [])]:
            found[f"={choice}"] = []
    return found


def keys(nodes, root, path=".", above=()):
    """For each place in a configuration, the keys and choices that it takes."""
    inner = below(nodes, root)
    found = {path: " ".join(sorted(inner))} if inner else {}
    # Some settings hold settings of their own kind, and one round of those is enough.
    for key in sorted(inner) if inner not in above else ():
        found |= keys(inner[key], root, f"{path.rstrip('.')}.{key}", (*above, inner))
    return found


def record():
    assert actuary_cli.__version__ == "0.1.0", "Put the release on PYTHONPATH."
    os.chdir(RELEASE / "inputs")
    root = schema()
    surface = {"flags": flags(), "names": names(), "functions": functions(), "keys": keys([root], root)}
    (RELEASE / "surface.json").write_text(json.dumps(surface, indent=1) + "\n", encoding="utf-8")
    for name, (line, _) in RUNS.items():
        formats = "csv,parquet" if name == "scr-exact" else "csv"
        assert main([*line.split(), "--out", f"../runs/{name}", "--format", formats, "--quiet"]) == 0


if __name__ == "__main__":
    record()
