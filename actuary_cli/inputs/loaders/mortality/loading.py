"""A mortality table from its setting."""

import hashlib
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from actuary_cli.basis.mortality import Mortality, Table
from actuary_cli.errors import InputError
from actuary_cli.inputs.bundled import BUNDLED, bundled_path
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.configuration.schema.reading import Reading
from actuary_cli.inputs.decoding import unpacked
from actuary_cli.inputs.disk import label
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.mortality.assembly import DeathRates, assembled, closed_table
from actuary_cli.notes import Notes

HIGHEST_USUAL_FACTOR = 20
ADJUSTMENTS = {"factor", "age_shift", "male_share"}


def load_mortality(
    setting: MortalitySetting, key: str, files: Files, female: Collection[bool | None] = (True, False)
) -> Mortality:
    """Equal settings give the same object, and those that differ only in adjustments share a `Table`.

    `female` has the sexes of the lives that it is for, with None for any that is not known.
    """
    source = setting.model_dump_json(exclude=ADJUSTMENTS)
    table, only_female = files.once(("table", source), lambda: _table(setting, key, files))
    if only_female is not None and not setting.unisex and set(female) - {only_female}:
        files.notes.warn(
            f"{table.name} has rates for {'women' if only_female else 'men'} only. They are used for both "
            f"sexes. Give the men's as {key}.file and the women's as female_file, or set {key}.unisex: true."
        )
    if setting.male_share is not None and len(table.rates) == 1:
        raise InputError(f"has no effect, since {table.name} has one sex; remove it", key=f"{key}.male_share")
    if setting.factor > HIGHEST_USUAL_FACTOR:
        files.notes.warn(f"{key}.factor multiplies the rates {setting.factor:g} times. For per cent, add %.")
    mortality = Mortality(table, setting.factor, setting.age_shift, setting.male_share)
    return files.once(mortality, lambda: mortality)


def _table(setting: MortalitySetting, key: str, files: Files) -> tuple[Table, bool | None]:
    """With whether it is for women, if its file says that it holds one sex."""
    if setting.table:
        if successor := BUNDLED[setting.table].superseded_by:
            files.notes.warn(f"The table {setting.table} is superseded by {successor}.")
        return bundled_table(setting.table, files.notes), None
    if setting.flat is not None:
        return Table.flat(setting.flat), None
    if setting.file is None:
        table = Table.makeham(setting.a or 0.0, setting.b or 0.0, setting.c or 1.0)
        if (table.rates < 0).any():
            age = np.flatnonzero(table.rates < 0)[0]
            raise InputError(f"a + b·c^x is negative at age {age}; raise a", key=f"{key}.a")
        return table, None
    return _from_files(setting.file, setting, key, files)


def bundled_table(name: str, notes: Notes) -> Table:
    data = bundled_path(name).read_bytes()
    notes.inputs[f"bundled table {name}"] = {"sha256": hashlib.sha256(data).hexdigest()}
    frame, base_year = pl.read_csv(data, infer_schema_length=None), BUNDLED[name].base_year
    rates = frame.select("qx_male", "qx_female").to_numpy().T
    improvement = frame.select("lambda_male", "lambda_female").to_numpy().T if base_year else None
    return Table(name, frame["age"][0], rates, base_year, improvement)


def _from_files(path: Path, setting: MortalitySetting, key: str, files: Files) -> tuple[Table, bool | None]:
    rates, name = _rates(path, setting, key, files), path.name
    if setting.female_file or setting.female_sheet:
        hers = setting.model_copy(update={"sheet": setting.female_sheet or setting.sheet})
        women = _rates(setting.female_file or path, hers, key, files)
        if any(each.ultimate["female"].eq(wrong).any() for each, wrong in ((rates, True), (women, False))):
            raise InputError(
                "needs `file` to hold only men's rates, and this only women's",
                key=f"{key}.female_file" if setting.female_file else f"{key}.female_sheet",
            )
        rates = rates.of_sex(False) + women.of_sex(True)
        name += f" and {setting.female_file.name}" if setting.female_file else ""
    elif rates.ultimate["female"].n_unique() > 1 and setting.unisex:
        raise InputError(f"has no effect, since {name} has both sexes; see male_share", key=f"{key}.unisex")
    only_female = rates.ultimate["female"][0] if rates.ultimate["female"].n_unique() == 1 else None
    if only_female is not None:
        files.record(path, {"lives": "Women" if only_female else "Men"})
    table = assembled(rates, name, setting.base_year, key, files.notes)
    if setting.years and table.rates.ndim < 3:
        raise InputError(f"has no effect, since {name} has rates for one year; remove it", key=f"{key}.years")
    if table.rates.ndim == 3:
        files.notes.assume(
            f"Before and after the years that {name} covers, its first and last rates stay in force."
        )
    if setting.close and not table.closed:
        last, table = table.last_age, closed_table(table, setting.close, key)
        files.notes.assume(
            f"{name} ends at age {last}, and is closed with a death rate of 1 at {table.last_age}."
        )
    kind = "select" if table.select is not None else "generational" if table.base_year else "by age"
    files.record(path, {"table": kind, "ages": [table.first_age, table.last_age], "sexes": len(table.rates)})
    if table.rates.ndim == 3:
        years = rates.ultimate["step"]
        files.record(
            path, {"birth_years" if rates.by_cohort else "calendar_years": [years.min(), years.max()]}
        )
    return table, only_female


def _rates(path: Path, setting: MortalitySetting, key: str, files: Files) -> DeathRates:
    # Imported here so that a run on the bundled tables starts faster.
    from actuary_cli.inputs.loaders.mortality.published import read_published
    from actuary_cli.inputs.loaders.mortality.xtbml import is_xml, read_xtbml

    data = unpacked(files.read_bytes(path, key), label(path))
    if not is_xml(data):
        return read_published(path, setting, key, files)
    for unused in sorted(setting.model_fields_set & set(Reading.model_fields) - {"sheet"}):
        raise InputError("has no effect on an XTbML file; remove it", key=f"{key}.{unused}")
    rates, detected = read_xtbml(data, label(path), setting, key)
    rates = replace(rates, by_cohort=setting.years == "birth")
    files.record(path, detected)
    return rates
