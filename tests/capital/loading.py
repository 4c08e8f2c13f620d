from actuary_cli.inputs.configuration.document import load_document
from actuary_cli.inputs.files import Files
from actuary_cli.notes import Notes
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.case import Case


def assessed(config):
    """The engines' own view of a configuration, for tests that look at paths or moments."""
    notes = Notes()
    return Case.load(load_document(config, notes=notes), Files(notes)).assessment(Workers(1), notes)
