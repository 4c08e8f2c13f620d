"""Bounds on input, far above real use, so that a mistake is refused before it exhausts the machine."""

MAX_FILE_BYTES = 2**31
"""A data file, and also what a gzip file or a workbook unpacks to."""
MAX_YAML_BYTES = 2**25
MAX_XML_BYTES = 2**26
MAX_YAML_DEPTH = 40
MAX_YAML_VALUES = 2_000_000
"""Counted with every alias expanded."""
MAX_PATH_LENGTH = 4096
MAX_COLUMNS = 16_384
MAX_SHEET_CELLS = 100_000_000
MAX_ROWS = 50_000_000
MAX_GRID_POINTS = 10_000
MAX_AGE = 150
YEARS = range(1600, 2401)
MAX_MATURITY = 300
MAX_AMOUNT = 1e15
MAX_COUNT = 10**9


def size_text(size: int) -> str:
    return f"{size / 2**30:,.3g} GiB" if size >= 2**30 else f"{size / 2**20:,.3g} MiB"
