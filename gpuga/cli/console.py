"""Printing for all commands: results to standard output, and messages to standard error.

Either stream may be closed or full, which must not cause a traceback or lose an output file.
"""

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

# Control characters, line breaks, bidirectional text controls and undecodable bytes.
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

logger = logging.getLogger("gpuga")


def printable(text: str) -> str:
    """Escape a name from a user's file, so that it stays on one line and has no terminal codes."""
    return UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def emit(text: str) -> None:
    """Print a result to standard output. `exits.py` turns an OSError into exit code 1."""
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
    """Print a message to standard error, and ignore a failure to do so."""
    if sys.stderr is not None:
        with suppress(OSError):
            sys.stderr.write("\n".join(map(printable, text.split("\n"))) + "\n")
            sys.stderr.flush()


def rich_console(*, stderr: bool = False) -> "Console":
    """A Rich console that prints strings literally, without markup, emoji or highlighting."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def shows_progress() -> bool:
    """Whether to draw progress bars: only on a terminal, and not with --quiet."""
    return sys.stderr is not None and sys.stderr.isatty() and logger.isEnabledFor(logging.INFO)


def _apply_quiet(_context: click.Context, _option: click.Parameter, quiet: bool) -> None:
    if quiet:
        logger.setLevel(logging.WARNING)


quiet_option = click.option(
    "--quiet",
    "-q",
    is_flag=True,
    expose_value=False,
    callback=_apply_quiet,
    help="Hide progress and notices. Warnings and errors are still shown.",
)


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def standard_streams() -> Iterator[None]:
    """While a command runs, log to standard error, and make stdout able to take any text.

    Redirected output is UTF-8, since Windows would use a code page that lacks many letters, and
    gpuga must be able to read its own output. A terminal gets escapes for what it cannot show.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    handler, level = _StderrHandler(), logger.level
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
    """Flush the stream, or redirect it to the null device if that fails.

    Otherwise Python's own flush at exit would fail too, print an error and exit with 120.
    """
    try:
        stream.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
