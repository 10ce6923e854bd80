"""The manual's examples run, its links lead somewhere, and `--help` leaves nothing out.

Blocks fenced as python and sh are run. A console block needs hardware or a running cell, so only the commands and
options that it names are checked.
"""

import importlib
import os
import re
import shlex
import subprocess
import sys

import pytest
import typer

from labcell_bringup.cli import build_app
from testing.places import ROOT
from testing.processes import LABCELL

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNERS = {"python": [sys.executable, "-c"], "sh": ["bash", "-eo", "pipefail", "-c"]}
COMMAND = typer.main.get_command(build_app())


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def commands(command=COMMAND, words=()):
    yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*words, name))


EXAMPLES = [(page, language) for page in PAGES for language in RUNNERS if blocks(page, language)]


@pytest.mark.parametrize(("page", "language"), EXAMPLES, ids=lambda value: getattr(value, "name", value))
def test_examples_run(page, language, tmp_path):
    for name in ("examples", "config", "urdf", "docs"):
        (tmp_path / name).symlink_to(ROOT / name)
    script = "\n".join(blocks(page, language))
    done = subprocess.run(
        [*RUNNERS[language], script], cwd=tmp_path, capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_links_exist(page):
    known, text = dict(commands()), page.read_text()
    lines = [line for block in blocks(page, "console") for line in block.splitlines()] + re.findall(
        r"`(labcell [^`\n]+)`", text
    )
    for line in filter(None, (re.match(r"(?:\$ )?(?:\w+=\S+ )*labcell (.*)", each) for each in lines)):
        words = shlex.split(re.split(r" [|>&#]", line[1])[0].replace("[", " ").replace("]", " ").replace("'", ""))
        path = max((each for each in known if tuple(words[: len(each)]) == each), key=len)
        assert path or words[0].startswith("-"), line[0]
        options = {"--help", *(name for each in known[path].params for name in (*each.opts, *each.secondary_opts))}
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= options, line[0]
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_every_command_and_option_has_help():
    bare = [(words, each.name) for words, command in commands() for each in (command, *command.params) if not each.help]
    assert bare == []


def test_the_shell_completes_commands_and_cells():
    def complete(line):
        asked = {"_LABCELL_COMPLETE": "complete_bash", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
        return subprocess.run(LABCELL, env=os.environ | asked, capture_output=True, text=True).stdout.split()

    assert complete("labcell sub") == ["submit"]
    assert complete("labcell run --cell l") == ["ladder", "linear"]


def test_the_declared_api_is_what_the_packages_export():
    rows = re.findall(r"(?m)^\| `(labcell_[\w.]+)` \| (.+?) \|", (ROOT / "docs" / "python-api.md").read_text())
    assert {path.parent.name for path in ROOT.glob("src/*/setup.py")} - {
        name.partition(".")[0] for name, _ in rows
    } == {"labcell_bringup"}
    for name, listed in rows:
        module, names = importlib.import_module(name), re.findall(r"`(\w+)`", listed)
        assert [each for each in names if not hasattr(module, each)] == []
        assert sorted(names) == sorted(getattr(module, "__all__", names))
