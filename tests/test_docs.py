"""Run the examples in the README and the docs, page by page, as a reader would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gpuga
from gpuga.problem.catalogue import instances
from gpuga.settings.operators import OPERATORS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^(<!-- not run: [^\n]+ -->\n)?```(sh|python|toml)\n(.*?)^```", re.M | re.S)


def examples(page):
    return [(kind, text) for excuse, kind, text in EXAMPLE.findall(page.read_text()) if not excuse]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, request):
    words = re.findall(r"\w+", "".join(text for _, text in examples(page)).lower())
    if instances().keys() & words:
        request.getfixturevalue("tsplib")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "tests/formats/samples/towns_bare.csv", tmp_path / "towns.csv")
    variables = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "GPUGA_TSPLIB_URL": "file:///no-downloads-in-tests",
    }
    for kind, text in examples(page):
        if kind == "toml":  # its first line is a comment with its name
            (tmp_path / text.split()[1]).write_text(text)
            continue
        command = [sys.executable, "-c", text] if kind == "python" else ["sh", "-ec", text]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_operator_and_public_name_is_described():
    operators = (ROOT / "docs/operators.md").read_text()
    assert [
        name for table in OPERATORS.values() for name in table if f"`{name}" not in operators
    ] == []
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in gpuga.__all__ if not re.search(rf"(`|gpuga\.){name}\b", manual)] == []
