"""Reading policies without building a book from them."""

from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.loaders.policies.rows import read_policies

TERM = {"product": "term", "sex": "male", "age": 40, "term": 10, "sum_insured": 1000}


def policy(**changes):
    return {key: value for key, value in (TERM | changes).items() if value is not None}


def read(desk, policies, used=(), keep_exits=False, **settings):
    files = desk.files()
    document = load_document(
        {"valuation_date": "2025-12-31", "policies": policies} | settings, notes=files.notes
    )
    with document.locating():
        configuration = document.configuration
        return read_policies(configuration.policies, configuration, files, "policies", used, keep_exits)


def export(desk, headers, *rows, base=TERM, title="", **keys):
    """The setting for a file whose rows are all `base`, each followed by cells of its own."""
    lines = [";".join([*base, headers]), *(";".join([*map(str, base.values()), row]) for row in rows)]
    return {"file": desk.write("p.csv", title + "\n".join(lines) + "\n"), **keys}
