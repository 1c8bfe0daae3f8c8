"""Build the commands' Click flags from `Options`, and group them in sections in --help.

Values stay strings, and a flag that was left out is None. The library then validates them, with the
same messages as in Python, and takes missing values from the preset or a checkpoint.
"""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any

import click

from gpuga.settings.options import METHOD, OPTION_INFO

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Flag(click.Option):
    """A Click option that knows its section of --help."""

    def __init__(self, *arguments: Any, section: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.section = section


class SectionedCommand(click.Command):
    """A command whose --help lists its flags under their sections' titles."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for title, members in groupby(options, lambda each: getattr(each, "section", "Printing")):
            with formatter.section(title):
                formatter.write_dl(filter(None, (each.get_help_record(ctx) for each in members)))


def option_flags(names: Iterable[str] = OPTION_INFO, **helps: str) -> Decorator:
    """A decorator that adds a flag for each named option. `helps` overrides their help texts."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for name in reversed(list(names)):
            info = OPTION_INFO[name]
            flag = name.replace("_", "-")
            # A switch of the search may be on by default, so it also has a negative form.
            negative = f"/--no-{flag}" if info.section == METHOD and not info.metavar else ""
            spellings = filter(None, [info.short, f"--{flag}{negative}"])
            attributes: dict[str, Any] = (
                {"metavar": info.metavar} if info.metavar else {"is_flag": True}
            )
            if name == "measures":  # the flag may be repeated
                attributes |= {"multiple": True, "callback": lambda _, __, given: given or None}
            attributes |= {"section": info.section, "help": helps.get(name, info.help)}
            command = click.option(*spellings, cls=Flag, default=None, **attributes)(command)
        return command

    return decorate


json_flag = click.option(
    "--json", "as_json", is_flag=True, help="Print the result as one JSON object."
)
