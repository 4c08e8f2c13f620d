"""The manual's commands run, its links lead somewhere, and the README shows real output."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted(
    [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("configs/**/*.md"), *ROOT.glob("tables/*.md")]
)


def fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages(language=None):
    chosen = [page for page in PAGES if language is None or fenced(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=[str(page.relative_to(ROOT)) for page in chosen])


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "configs", tmp_path / "configs", ignore=shutil.ignore_patterns("results"))
    monkeypatch.chdir(tmp_path)


@pages("sh")
def test_the_commands_run(page, actuary, checkout):
    lines = "".join(fenced(page, "sh")).replace("\\\n", " ").splitlines()
    for program, *arguments in filter(None, (shlex.split(line, comments=True) for line in lines)):
        assert program == "actuary"
        outcome = actuary(*arguments)
        assert outcome.code == 0, (arguments, outcome.stderr)


@pages("python")
def test_the_python_runs(page, checkout, capsys):
    exec("".join(fenced(page, "python")), {})
    assert capsys.readouterr().out


@pages()
def test_the_links_lead_somewhere(page):
    for target, _, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)(#([^)]*))?\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_readme_shows_what_its_first_command_prints(actuary, checkout):
    commands, *shown = fenced(ROOT / "README.md", "text")
    printed = actuary(*shlex.split(commands.splitlines()[0])[1:]).stdout
    assert shown
    assert [table for table in shown if table not in printed] == []
