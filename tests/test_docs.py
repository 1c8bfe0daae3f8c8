"""Check the manual: its examples run, its links resolve, and its reference matches the code."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gpuga
from docs import generate
from gpuga.problem.catalogue import instances
from gpuga.settings.operators import OPERATORS

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
# A reader of these pages has installed the package, and may have no clone and no network.
SELF_CONTAINED = [ROOT / "README.md", ROOT / "docs/tutorial.md"]
EXAMPLE = re.compile(r"^(<!-- not run: [^\n]+ -->\n)?```(sh|python|toml)\n(.*?)^```", re.M | re.S)
NO_DOWNLOADS = "file:///no-downloads-in-tests"
PUBLIC = dict(generate.public_objects())


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    found = EXAMPLE.findall(page.read_text(encoding="utf-8"))
    return [(kind, text) for reason_to_skip, kind, text in found if not reason_to_skip]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """The anchors that GitHub makes from the page's headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link within the repository, as the file and the anchor that it points to."""
    found = re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=page_id)
def test_examples_run(page, tmp_path, request):
    variables = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "GPUGA_TSPLIB_URL": NO_DOWNLOADS,
    }
    if page in SELF_CONTAINED:
        variables.pop("GPUGA_DATA", None)
    else:
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
        words = re.findall(r"\w+", "".join(text for _, text in examples(page)).lower())
        if (instances().keys() | {"reproduce"}) & set(words):
            request.getfixturevalue("tsplib")
    for kind, text in examples(page):
        if kind == "toml":  # its first line is a comment with the file's name
            (tmp_path / text.split()[1]).write_text(text)
            continue
        # The function makes `gpuga` the code under test, whether or not its script is installed.
        script = f'gpuga() {{ python -m gpuga "$@"; }}\n{text}'
        command = [sys.executable, "-c", text] if kind == "python" else ["sh", "-ec", script]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_resolve(page):
    broken = [
        (path, anchor)
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    readme = ROOT / "README.md"
    assert set(PAGES) - {path for path, _ in links(readme)} == {readme}


def test_every_operator_is_described():
    text = (ROOT / "docs/reference/operators.md").read_text(encoding="utf-8")
    names = [name for table in OPERATORS.values() for name in table]
    assert [name for name in names if not re.search(f"`{name}[`:]", text)] == []


@pytest.mark.parametrize("page", generate.PAGES, ids=page_id)
def test_generated_pages_are_current(page):
    assert page.read_text(encoding="utf-8") == generate.PAGES[page](), "run `make docs`"


def documented_names(value):
    sections = generate.sections(value)
    return {
        name.strip(" *\\")
        for heading in ("Parameters", "Other Parameters", "Attributes")
        for names, _, description in generate.entries(sections.get(heading, ""))
        for name in names.split(",")
        if description
    }


@pytest.mark.parametrize("name", gpuga.__all__)
def test_public_docstrings_describe_each_argument_and_have_an_example(name):
    value = PUBLIC[name]
    function = value.__init__ if inspect.isclass(value) else value
    # An exception that inherits its constructor from Python has no arguments of its own.
    arguments = inspect.signature(function).parameters if inspect.isfunction(function) else {}
    public_arguments = {each for each in arguments if each != "self" and not each.startswith("_")}
    assert public_arguments - documented_names(value) == set()
    assert ">>>" in generate.sections(value).get("Examples", "")


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GPUGA_DATA", raising=False)
    monkeypatch.setenv("GPUGA_TSPLIB_URL", NO_DOWNLOADS)
    names = {"gpuga": gpuga, "np": np}
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failures = []
    doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(
        test, out=failures.append
    )
    assert not failures, "".join(failures)
