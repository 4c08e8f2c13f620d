"""Ways to make input files and to load them."""

import pytest
import xlsxwriter

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import load_book
from actuary_cli.notes import Notes


class Desk:
    """A working folder, with the notes of whatever was last read in it."""

    def __init__(self, folder):
        self.folder, self.notes = folder, Notes()

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def workbook(self, name, **sheets):
        with xlsxwriter.Workbook(self.folder / name, {"default_date_format": "dd/mm/yyyy"}) as book:
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
        return name

    def files(self):
        self.notes = Notes()
        return Files(self.notes)

    def book(self, policies, **settings):
        files = self.files()
        basis = {"mortality": "pasem2020-rel-1", "interest": 0.02}
        given = {"valuation_date": "2025-12-31", "basis": basis, "policies": policies} | settings
        document = load_document(given, notes=files.notes)
        with document.locating():
            return load_book(document.configuration, files)

    def warned(self, words):
        return any(words in warning for warning in self.notes.warnings)

    @staticmethod
    def refusal(work, *arguments, **keys):
        with pytest.raises(InputError) as caught:
            work(*arguments, **keys)
        return str(caught.value)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Desk(tmp_path)
