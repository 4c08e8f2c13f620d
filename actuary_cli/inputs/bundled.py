"""The catalogue of the mortality tables that come with the program."""

from dataclasses import dataclass
from pathlib import Path

from actuary_cli.inputs.wording import quoted, suggestion

OF_2020 = "DGSFP resolution of 17 December 2020 (BOE-A-2020-17154)"
OF_2012 = "UNESPA; DGSFP resolution of 6 July 2012 (BOE no. 174)"
OF_2000 = "Resolution of 3 October 2000 (BOE no. 244)"


@dataclass(frozen=True)
class Bundled:
    use: str
    source: str = OF_2020
    base_year: int | None = None
    """Set for the generational tables, which are those for annuities."""
    superseded_by: str | None = None

    @property
    def for_annuities(self) -> bool:
        return self.base_year is not None


BUNDLED = {
    "pasem2020-rel-1": Bundled("pricing: life (relacionados)"),
    "pasem2020-norel-1": Bundled("pricing: life (no relacionados)"),
    "pasem2020-general-2": Bundled("best estimate: life"),
    "pasem2020-decesos-1": Bundled("pricing: funeral"),
    "pasem2020-decesos-2": Bundled("best estimate: funeral"),
    "per2020-ind-1": Bundled("pricing: individual annuities", base_year=2012),
    "per2020-ind-2": Bundled("best estimate: individual annuities", base_year=2012),
    "per2020-col-1": Bundled("pricing: group annuities", base_year=2012),
    "per2020-col-2": Bundled("best estimate: group annuities", base_year=2012),
    "pasem2010": Bundled("life", OF_2012, superseded_by="PASEM 2020"),
    "permf2000p": Bundled("new annuities", OF_2000, 2000, "PER 2020"),
    "permf2000c": Bundled("annuities in force", OF_2000, 2000, "PER 2020"),
}


def bundled_name(given: str) -> str:
    """The catalogue's spelling of a name."""
    name = given.strip().lower()
    if name in BUNDLED:
        return name
    if "." in name or "/" in name:
        raise ValueError(f"{quoted(given)} is not a bundled table; for a file write {{file: {given}}}")
    raise ValueError(f"{quoted(given)} is not a bundled table; {suggestion(name, BUNDLED)}")


def bundled_path(name: str, ending: str = ".csv") -> Path:
    return shipped(Path("tables", name + ending))


def shipped(file: Path) -> Path:
    """The data files lie inside an installed package, and beside the package in a checkout."""
    package = Path(__file__).parents[1]
    return package / file if (package / file).exists() else package.parent / file
