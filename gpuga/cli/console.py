"""Results go to standard output and all else to standard error. Either may be closed or full."""

import errno
import io
import logging
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

import click

if TYPE_CHECKING:
    from rich.console import Console

# Control characters, line breaks, what turns the direction of text, and undecodable bytes.
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

logger = logging.getLogger("gpuga")


def printable(text: str) -> str:
    """A label or name from a user's file, on one line and with no power over the terminal."""
    return UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def emit(text: str) -> None:
    """Print a result. An OSError that escapes a command ends it with 1, and no traceback."""
    if sys.stdout is None:
        raise BrokenPipeError
    try:
        sys.stdout.write(text + "\n")
        sys.stdout.flush()
    except OSError as error:
        if error.errno == errno.EIO and stat.S_ISCHR(os.fstat(sys.stdout.fileno()).st_mode):
            raise BrokenPipeError from None  # the terminal has hung up
        error.filename = "standard output"
        raise


def tell(text: str) -> None:
    """Print a message, if anyone is there to read it."""
    if sys.stderr is not None:
        with suppress(OSError):
            sys.stderr.write("\n".join(map(printable, text.split("\n"))) + "\n")
            sys.stderr.flush()


def rich_console(*, stderr: bool = False) -> "Console":
    """A Rich console on which a string is only ever text."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def shows_progress() -> bool:
    """Only on a terminal, and not under --quiet."""
    return sys.stderr is not None and sys.stderr.isatty() and logger.isEnabledFor(logging.INFO)


def _quieten(_context: click.Context, _option: click.Parameter, quiet: bool) -> None:
    if quiet:
        logger.setLevel(logging.WARNING)


quiet_option = click.option(
    "--quiet",
    "-q",
    is_flag=True,
    expose_value=False,
    callback=_quieten,
    help="Keep only warnings and errors on standard error.",
)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def standard_streams() -> Iterator[None]:
    """For the length of a command, send the log to standard error and let any label be printed."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    handler, level = _Messages(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)
        for stream in filter(None, (sys.stdout, sys.stderr)):
            _flush_or_discard(stream)


def _flush_or_discard(stream: TextIO) -> None:
    """Python flushes again on its way out, and would complain and exit with 120."""
    try:
        stream.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
