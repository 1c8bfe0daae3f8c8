"""Write the generated reference pages: the API from docstrings, and the commands from click.

`make docs` runs this script, and tests/test_docs.py fails when a page differs from its output.
"""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from pathlib import Path
from textwrap import dedent
from typing import Any

import click

import gpuga
from gpuga.cli import main

REFERENCE = Path(__file__).parent / "reference"
NOTICE = "<!-- Written by docs/generate.py. Edit {}, then run `make docs`. -->"
# The NumPy-style sections that list `name : type` lines, each followed by an indented description.
LIST_SECTIONS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises")


def sections(documented: Any) -> dict[str, str]:
    """Split a NumPy-style docstring by heading. The text before the first heading has key ""."""
    text = inspect.cleandoc(documented.__doc__ or "")
    introduction, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.M)
    pairs = [("", introduction), *zip(rest[::2], rest[1::2], strict=True)]
    return {heading: body.strip("\n") for heading, body in pairs}


def entries(section: str) -> Iterator[tuple[str, str, str]]:
    """Yield the name, the type and the description of each entry of a list section."""
    for head, description in re.findall(r"^(\S.*)\n?((?:(?: .*)?\n?)*)", section, flags=re.M):
        name, _, kind = head.partition(" : ")
        yield name, kind, dedent(description).strip()


def public_objects() -> Iterator[tuple[str, Any]]:
    """Yield each name in gpuga.__all__ with its object, and after a class its public members."""
    public = {name: getattr(gpuga, name) for name in gpuga.__all__}
    for name in sorted(public, key=lambda name: (_group(public[name]), name)):
        yield name, public[name]
        if inspect.isclass(public[name]):
            bases = [base for base in public[name].__mro__ if base.__module__.startswith("gpuga")]
            for member in sorted({member for base in bases for member in vars(base)}):
                value = getattr(public[name], member, None)
                is_code = inspect.isroutine(value) or isinstance(value, property | cached_property)
                if is_code and not member.startswith("_") and value.__doc__:
                    yield f"{name}.{member}", value


def _group(value: Any) -> int:
    """Sort functions first, then classes, then exceptions."""
    return 1 + issubclass(value, BaseException) if inspect.isclass(value) else 0


def _signature(name: str, function: Any) -> str:
    """Show names and defaults only, since the docstring gives the types in a reader's terms."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def _markdown(text: str) -> str:
    """Turn reStructuredText's roles and double backticks into Markdown code spans."""
    return re.sub(r":\w+:`~?", "`", text).replace("``", "`")


def _section(heading: str, body: str) -> str:
    if heading == "Examples":
        body = re.sub(r"^>>>.*(?:\n.+)*", r"```pycon\n\g<0>\n```", body, flags=re.M)
    elif heading in (*LIST_SECTIONS, "See Also"):
        body = "\n".join(_list_item(*entry) for entry in entries(body))
    else:
        body = _markdown(body)
    return f"**{heading}**\n\n{body}" if heading else body


def _list_item(name: str, kind: str, description: str) -> str:
    item = f"- `{name}`"
    if kind:
        item += f" ({kind})" if description else f": {kind}"
    if description:
        item += f": {description}"
    return re.sub(r"\n(?=.)", "\n  ", _markdown(item))


def api_page() -> str:
    """Return the text of api.md."""
    objects = dict(public_objects())
    parts = [
        NOTICE.format("the docstrings"),
        "# Python API",
        "These names are the whole public API. The examples assume `import gpuga` and\n"
        "`import numpy as np`.",
        ", ".join(f"[`{name}`](#gpuga{name.lower()})" for name in objects if "." not in name),
    ]
    for name, value in objects.items():
        parts.append(f"### `{name}`" if "." in name else f"## `gpuga.{name}`")
        if callable(value) and not inspect.isclass(value):
            parts.append(f"`{_signature(name, value)}`")
        parts += [_section(heading, body) for heading, body in sections(value).items()]
    return "\n\n".join(filter(None, parts)) + "\n"


def _table_text(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")


def _command(name: str, command: click.Command) -> Iterator[str]:
    context = click.Context(command, info_name=name)
    yield f"## `gpuga {name}`"
    yield f"`gpuga {name} {' '.join(command.collect_usage_pieces(context))}`"
    # click marks a paragraph that must not be rewrapped with a backspace character.
    for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
        is_verbatim = paragraph.startswith("\b")
        yield f"```text{paragraph[1:]}\n```" if is_verbatim else paragraph
    flags = [each for each in command.params if isinstance(each, click.Option)]
    for section, members in groupby(flags, lambda flag: getattr(flag, "section", None)):
        records = filter(None, (flag.get_help_record(context) for flag in members))
        rows = [f"| `{_table_text(flag)}` | {_table_text(text)} |" for flag, text in records]
        yield "\n".join([f"| Flag | {section or 'Meaning'} |", "| --- | --- |", *rows])


def commands_page() -> str:
    """Return the text of commands.md."""
    parts = [
        NOTICE.format("the help texts"),
        "# Commands and flags",
        "`gpuga COMMAND --help` prints the same text, and `gpuga --version` the version.\n"
        "`python -m gpuga` is the same as `gpuga`.",
        " ".join((main.epilog or "").split()),
        ", ".join(f"[`{name}`](#gpuga-{name})" for name in main.commands),
    ]
    for name, command in main.commands.items():
        parts += _command(name, command)
    return "\n\n".join(filter(None, parts)) + "\n"


PAGES = {REFERENCE / "api.md": api_page, REFERENCE / "commands.md": commands_page}

if __name__ == "__main__":
    for path, page in PAGES.items():
        path.write_text(page(), encoding="utf-8")
