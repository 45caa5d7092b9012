"""`help()` and the manual, against the package. The examples in the pages run as tests of their own."""

import doctest
import inspect
import re

import numpy as np
import pytest
from helpers import ROOT

import samplet_cli
from samplet_cli.commands import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", samplet_cli.__all__)
def test_help_names_every_parameter_and_its_example_runs(name, samplet):
    export = getattr(samplet_cli, name)
    text = inspect.getdoc(export)
    if inspect.isfunction(export) or "Args:" in text:
        assert all(f"\n    {parameter}: " in text for parameter in inspect.signature(export).parameters)
        assert "Raises:" in text
    example = doctest.DocTestParser().get_doctest(text, {"np": np, "samplet_cli": samplet_cli}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed


def test_the_reference_lists_every_export():
    assert set(re.findall(r"^\| `(\w+)", page("reference.md"), re.MULTILINE)) == set(samplet_cli.__all__)


def test_the_architecture_page_lists_every_folder():
    package = ROOT / "samplet_cli"
    folders = {path.parent.relative_to(package).as_posix() for path in package.glob("*/**/__init__.py")}
    assert set(re.findall(r"^\| `([\w/]+)/` \|", page("architecture.md"), re.MULTILINE)) == folders


def test_every_flag_is_in_the_manual():
    text = "".join(path.read_text(encoding="utf-8") for path in PAGES)
    commands = [main.get_command(None, name) for name in main.list_commands(None)]
    flags = {flag for command in commands for option in command.params for flag in option.opts if flag[:2] == "--"}
    assert "--force" in flags
    assert not {flag for flag in flags if flag not in text}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
        found = path.parent / target if target else path
        assert found.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", found.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
