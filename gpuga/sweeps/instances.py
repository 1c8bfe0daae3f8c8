"""Read the instances that a spec lists, for `jobs.Planner`.

One entry of the list may stand for many instances: a glob, a folder or a file of problems.
"""

import glob
import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from gpuga.errors import InputError
from gpuga.formats.downloads import locate
from gpuga.formats.reader import read_one_or_many
from gpuga.many.inputs import Inputs, files_in, natural_order
from gpuga.problem import catalogue
from gpuga.problem.model import Problem
from gpuga.sweeps.spec import InstanceEntry, Spec, check_size
from gpuga.words import plural

logger = logging.getLogger("gpuga")


@dataclass(frozen=True)
class SweepInstance:
    source: InstanceEntry  # with the path of its own file
    problem: Problem
    name: str
    where: str  # its path, and its number there if the file has several
    is_listed: bool = False  # whether the spec has an entry for this instance alone


def read_instances(spec: Spec, settings: int) -> list[SweepInstance]:
    """Read and name every instance. `settings` is the grid's size, for the limit on runs."""
    found: list[SweepInstance] = []
    for source in spec.sources:
        path = _locate(source, spec.folder)
        is_many = path.is_dir() or (not path.exists() and any(c in source.path for c in "*?["))
        for own, content in (_matches if is_many else _file)(source, path, spec.folder):
            if isinstance(content, Problem):
                name = own.name or (own.path if _is_tsplib_name(own) else content.name)
                found.append(SweepInstance(own, content, name, own.path, is_listed=True))
            else:
                check_size((len(found) + len(content)) * settings, len(spec.seeds))
                found += _members(own, content)
    return _named(_distinct(found))


def _is_tsplib_name(source: InstanceEntry) -> bool:
    return source.path.lower() in catalogue.instances()


def _locate(source: InstanceEntry, folder: Path) -> Path:
    path = folder / Path(source.path).expanduser()
    if _is_tsplib_name(source) and not path.is_file():
        return locate(catalogue.instances()[source.path.lower()])
    return path


def _file(
    source: InstanceEntry, path: Path, _: Path
) -> Iterator[tuple[InstanceEntry, Problem | Inputs]]:
    content = read_one_or_many(path, **source.reading)
    yield source, content if isinstance(content, Problem) else Inputs(content, source.reading)


def _matches(
    source: InstanceEntry, path: Path, folder: Path
) -> Iterator[tuple[InstanceEntry, Inputs]]:
    """Yield the files of a folder or glob. Their paths are relative if the entry's path is."""
    typed = Path(source.path).expanduser()
    if path.is_dir():
        paths = [typed / file.name for file in files_in(path)]
    else:
        # Path.glob takes no pattern that starts at the root.
        matches = map(Path, glob.glob(str(typed), root_dir=folder, recursive=True))  # noqa: PTH207
        paths = sorted((each for each in matches if (folder / each).is_file()), key=natural_order)
    if not paths:
        raise InputError(f"no such file: nothing in {folder} matches the instances {source.path}.")
    for each in paths:
        yield replace(source, path=each.as_posix()), Inputs(folder / each, source.reading)


def _members(source: InstanceEntry, inputs: Inputs) -> Iterator[SweepInstance]:
    if source.optimum is not None:
        raise InputError(f"{source.path} stands for many problems, so it cannot have an optimum.")
    is_numbered = inputs.parts[0].file is not None
    for position in range(len(inputs)):
        name = " ".join(filter(None, [source.name, inputs.name(position)]))
        where = f"{source.path} {position + 1}" if is_numbered else source.path
        yield SweepInstance(source, inputs.problem(position), name, where)


def _distinct(instances: list[SweepInstance]) -> list[SweepInstance]:
    """Drop repeated problems with a warning, or refuse them if both have an entry of their own.

    The user cannot remove a repeat inside a glob or a file by editing the spec.
    """
    firsts: dict[str, SweepInstance] = {}
    repeats = []
    for instance in instances:
        if (first := firsts.setdefault(instance.problem.digest, instance)) is not instance:
            same = f"instances {first.where} and {instance.where} are the same problem."
            if first.is_listed and instance.is_listed:
                raise InputError(f"the {same} Leave one out.")
            repeats.append(same)
    if repeats:
        logger.warning("The %s Leaving out %s.", repeats[0], plural(len(repeats), "repeat"))
    return list(firsts.values())


def _named(instances: list[SweepInstance]) -> list[SweepInstance]:
    """Rename instances that share a name to their paths, unless the spec chose that name."""
    counts = Counter(each.name for each in instances)
    named = [
        each
        if counts[each.name] == 1 or (each.source.name and each.is_listed)
        else replace(each, name=each.where)
        for each in instances
    ]
    name, count = Counter(each.name for each in named).most_common(1)[0]
    if count > 1:
        raise InputError(
            f'{count} instances are called {name}. Give each its own: {{path = "…", name = "…"}}.'
        )
    return named
