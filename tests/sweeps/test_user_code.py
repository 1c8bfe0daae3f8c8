"""A sweep repeats stored runs only when something that a user's function uses has changed."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gpuga import Problem
from gpuga.functions.fingerprint import fingerprint
from tests.sweeps.helpers import SETTINGS, run

SCRIPT = """
import functools, threading
from dataclasses import dataclass
import numpy as np
import beside
from tests.sweeps.helpers import make_plan
from gpuga.sweeps.spec import read_spec

POWER = 4
TABLE = {"names": {"a", "b", "c"}, "scale": np.array([1.0, 2.0]), "lock": threading.Lock()}
UNUSED = 1
beside.SHIFT = 0

@dataclass
class Shape:
    width: int = 1
    def apply(self, values):
        return values * self.width

SHAPE = Shape(2)

@functools.cache
def helper():
    return 10

def pick(lengths):
    import late
    weights = SHAPE.apply(beside.invert(lengths + beside.SHIFT)) ** POWER
    return weights * helper() * TABLE["scale"][0] * late.FACTOR

def key():
    spec = {"instances": ["south.tsp"], "settings": {"crossover": "ox", "selection": pick}}
    return make_plan(read_spec(spec))[0].configurations[0].key
"""
FILES = {
    "script.py": SCRIPT,
    "beside.py": "from kit.deep import ONE\ndef invert(lengths):\n    return ONE / lengths\n",
    "late.py": "FACTOR = 1\n",
    "kit/__init__.py": "",
    "kit/deep.py": "ONE = 1\n",
}


def key_with(monkeypatch, name=None, old="", new=""):
    """Load the files as a new process would, with one edit."""
    Path("kit").mkdir(exist_ok=True)
    for each, text in FILES.items():
        assert each != name or old in text
        Path(each).write_text(text.replace(old, new) if each == name else text)
    script = type(sys)("__main__")
    script.__file__ = str(Path("script.py").absolute())
    monkeypatch.setitem(sys.modules, "__main__", script)
    monkeypatch.syspath_prepend(Path.cwd())
    try:
        exec(compile(Path("script.py").read_text(), script.__file__, "exec"), vars(script))
        return script.key()
    finally:
        for module in ("beside", "kit", "kit.deep"):
            sys.modules.pop(module, None)


@pytest.mark.parametrize(
    "edit",
    [
        ("script.py", "POWER = 4", "POWER = 40"),
        ("script.py", "return 10", "return 100"),
        ("script.py", "[1.0, 2.0]", "[3.0, 2.0]"),
        ("script.py", "Shape(2)", "Shape(3)"),
        ("script.py", "values * self", "values ** self"),
        ("script.py", "SHIFT = 0", "SHIFT = 1"),
        ("beside.py", "ONE / lengths", "ONE / lengths**2"),
        ("late.py", "1", "22"),
        ("kit/deep.py", "1", "22"),
    ],
)
def test_a_change_to_what_the_function_uses_is_noticed(edit, monkeypatch):
    assert key_with(monkeypatch) != key_with(monkeypatch, *edit)


@pytest.mark.parametrize(
    ("role", "arguments"), [("crossover", "first, second"), ("mutation", "tours")]
)
@pytest.mark.parametrize(
    "edit", [("script.py", "POWER = 4", "POWER = 40"), ("kit/deep.py", "1", "22")]
)
def test_so_is_one_to_what_a_crossover_or_a_mutation_uses(role, arguments, edit, monkeypatch):
    script = SCRIPT.replace("def pick(lengths)", f"def pick({arguments})")
    script = script.replace('"selection": pick', f'"{role}": pick')
    monkeypatch.setitem(FILES, "script.py", script)
    assert key_with(monkeypatch) == key_with(monkeypatch) != key_with(monkeypatch, *edit)


def test_the_rest_of_a_script_may_change(monkeypatch):
    edit = ("script.py", "UNUSED = 1", "UNUSED = 2\nMORE = 3")
    assert key_with(monkeypatch) == key_with(monkeypatch, *edit)


def test_the_key_is_the_same_in_another_process(monkeypatch):
    key = key_with(monkeypatch, "script.py", "[0].key\n", "[0].key\nprint(key())\n")
    other = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, check=True
    )
    assert other.stdout.strip() == key


def test_an_edit_counts_from_when_the_module_is_loaded_again():
    spec = {"instances": ["south.tsp"], "runs": 1}
    spec["settings"] = SETTINGS | {"selection": "mine.by_power"}
    run(spec)
    Path("mine.py").write_text(Path("mine.py").read_text().replace("** power", "** -power"))
    run(spec)  # still with the old code
    del sys.modules["mine"]
    assert run(spec).ran == 1


def test_a_released_store_keeps_a_selectors_runs_until_its_helper_changes():
    """The fixture was made by gpuga 0.1.0, and is never made again."""
    shutil.copytree(Path(__file__).with_name("format-1-selector"), "out")
    helper = Path("out/steepness.py")
    original, counts = helper.read_text(), []
    for text in (original, original, original.replace("4", "40"), original):
        helper.write_text(text)
        counts.append(run("out/spec.toml").ran)
        del sys.modules["steepness"], sys.modules["steep"]
    assert counts == [0, 0, 2, 0]


def test_a_released_store_keeps_the_runs_of_a_crossover_that_calls_gpuga():
    """The fixture was made by gpuga 0.2.0, and is never made again.

    Its crossover imports gpuga, calls `gpuga.lengths` and reads a global `Problem`, so its key
    would change if the fingerprint depended on gpuga's own files or internal names.
    """
    shutil.copytree(Path(__file__).with_name("format-2-crossover"), "out")
    module = Path("out/shorter.py")
    original, counts = module.read_text(), []
    for text in (original, original.replace("<=", ">")):
        module.write_text(text)
        result = run("out/spec.toml")
        counts.append((result.finished, result.ran))
        del sys.modules["shorter"]
    assert counts == [(2, 0), (2, 2)]


def test_a_global_problem_counts_by_its_content_and_not_by_a_later_versions_caches():
    square = [[0, 0], [0, 1], [1, 1], [1, 0]]
    plain, cached = Problem.from_coordinates(square), Problem.from_coordinates(square)
    vars(cached)["a_future_cached_property"] = 1
    other = Problem.from_coordinates([*square, [2, 2]])
    assert fingerprint(plain) == fingerprint(cached) != fingerprint(other)
