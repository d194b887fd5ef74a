import re
import shlex
from pathlib import Path

import pytest
import typer

from cocogrid.cli import app
from docs.tables import generated_pages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def figures(table):
    """Its words and numbers, without the rule under the header."""
    words = [word.removesuffix("%") for word in table.split() if set(word) != {"-"}]
    return [float(word) if re.fullmatch(r"-?[\d.]+", word) else word for word in words]


# The holdings' year is simulated in single precision, so its last digits vary with the processor.
@pytest.mark.parametrize(
    ("page", "tolerance"), [("README.md", 0), ("docs/tutorial.md", 0), ("docs/tutorial-holdings.md", 2e-3)]
)
def test_the_commands_shown_run_and_print_what_is_shown(page, tolerance, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = 0
    for language, file_name, text in BLOCK.findall((ROOT / page).read_text()):
        if file_name:
            Path(file_name).write_text(text)
        elif language == "python":
            exec(text, {})
        elif language == "console":
            for exchange in re.split(r"^\$ cocogrid ", text, flags=re.MULTILINE)[1:]:
                command, _, shown = exchange.partition("\n")
                code, out, err = cli(*shlex.split(command))
                assert code == 0, (command, err)
                if tolerance and shown:
                    assert figures(out) == [
                        pytest.approx(each, rel=tolerance, abs=tolerance) if isinstance(each, float) else each
                        for each in figures(shown)
                    ], command
                else:
                    assert out.endswith(shown), command
                commands += 1
    assert commands >= 5


def test_the_options_mentioned_exist():
    options = {
        name: {"--help", *(flag for option in command.params for flag in (*option.opts, *option.secondary_opts))}
        for name, command in typer.main.get_command(app).commands.items()
    }
    mentioned = {
        (page.name, command, flag)
        for page in PAGES
        for command, rest in re.findall(rf"(?:`|cocogrid )({'|'.join(options)}) ([^`\n]*)", page.read_text())
        for flag in re.findall(r"(?<!\S)--[a-z-]+", rest)
    }
    assert len(mentioned) > 50
    assert [(page, command, flag) for page, command, flag in mentioned if flag not in options[command]] == []


def test_generated_tables_are_current():
    assert [page.name for page, text in generated_pages().items() if page.read_text() != text] == [], "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists()
        if heading:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
