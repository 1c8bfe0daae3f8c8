"""Flags in titled sections.

Values stay text, and a flag left out is None: the library checks them, with the same messages as
from Python, and fills the gaps from a preset or a checkpoint.
"""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any

import click

from gpuga.settings.options import ABOUT

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Flag(click.Option):
    def __init__(self, *arguments: Any, section: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.section = section


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for title, members in groupby(options, lambda each: getattr(each, "section", "Printing")):
            with formatter.section(title):
                formatter.write_dl(filter(None, (each.get_help_record(ctx) for each in members)))


def option_flags(names: Iterable[str] = ABOUT, **helps: str) -> Decorator:
    """A flag for each named option, with its own help unless `helps` has another."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for name in reversed(list(names)):
            about = ABOUT[name]
            spellings = filter(None, [about.short, f"--{name.replace('_', '-')}"])
            kind: dict[str, Any] = {"metavar": about.value} if about.value else {"is_flag": True}
            kind |= {"section": about.section, "help": helps.get(name, about.help)}
            command = click.option(*spellings, cls=Flag, default=None, **kind)(command)
        return command

    return decorate


json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
