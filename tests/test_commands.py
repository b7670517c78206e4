"""docs/commands.md is up to date, and the manual describes every flag."""

import re

import pytest
import typer

from dvrp_agents.cli import app
from scripts.commands import PAGE, page

COMMANDS = typer.main.get_command(app).commands


def section(heading):
    text = PAGE.read_text("utf-8")
    return text.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]


def described(text):
    return re.findall(r"^- `(.*?)`: \w", text, re.MULTILINE)


def test_the_page_is_up_to_date():
    assert PAGE.read_text("utf-8") == page(), "Run python scripts/commands.py."


def test_the_page_stays_short():
    assert len(page().split()) <= 1300, "Move detail into a second paragraph of a flag's help."


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_on_the_page_or_is_a_keyword_on_a_page_that_it_links_to(name):
    own, _, rest = section(name).partition("(#shared-flags)")
    shared = re.findall("`(.*?)`", rest)
    assert all(described(section("Shared flags")).count(f) == 1 for f in shared)
    linked = re.findall(r"\]\((\w+\.md)", section("Keywords as flags"))
    keywords = "".join((PAGE.parent / file).read_text("utf-8") for file in linked)

    expected = []
    for flag in COMMANDS[name].params:
        is_a_keyword = flag.rich_help_panel and f"`{flag.name}`" in keywords
        if not flag.hidden and not is_a_keyword:
            expected.append("FILE" if flag.name == "file" else flag.opts[0])
    assert sorted(described(own) + shared) == sorted(expected)
