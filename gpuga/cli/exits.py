"""Turn each way in which a command can end into a short message and an exit code.

`main` runs every command through `CommandGroup`, so a command only has to raise InputError,
GpugaError, KeyboardInterrupt, or SystemExit with a code.
"""

import io
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NoReturn

import click

from gpuga.cli.console import standard_streams, tell
from gpuga.errors import GpugaError, InputError
from gpuga.search.interrupts import ending_signals

FAILED, BAD_INPUT = 1, 2


def code_of_signal(number: int) -> int:
    return 128 + number


class CommandGroup(click.Group):
    def main(self, *arguments: Any, **options: Any) -> NoReturn:
        options["standalone_mode"] = False
        run = super().main
        with standard_streams(), _exit_on_signals():
            sys.exit(_exit_code(lambda: run(*arguments, **options)))

    def list_commands(self, ctx: click.Context) -> list[str]:
        """List the commands in the order in which they were added, instead of alphabetically."""
        return list(self.commands)


def _exit_code(command: Callable[[], int | None]) -> int:
    try:
        return command() or 0
    except click.ClickException as error:
        text = io.StringIO()
        error.show(text)
        tell(text.getvalue().rstrip())
        return error.exit_code
    except GpugaError as error:
        tell(f"Error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except (click.Abort, KeyboardInterrupt) as error:
        if isinstance(error.__cause__, EOFError):  # Click turns any EOFError into Abort
            tell(f"Error: a file or a connection ended too soon ({error.__cause__}).")
            return FAILED
        tell("Interrupted.")
        return code_of_signal(signal.SIGINT)
    except BrokenPipeError:  # the reading program closed the pipe, as `head` does
        return FAILED
    except OSError as error:
        prefix = f"{error.filename}: " if error.filename else ""
        tell(f"Error: {prefix}{error.strerror or error}.")
        return FAILED
    except MemoryError:
        tell("Error: out of memory. Close other programs, or try a smaller problem or population.")
        return FAILED
    except RuntimeError as error:  # raised by a library that cannot work without a thread
        if "can't start new thread" not in str(error):
            raise
        tell("Error: no thread can be started. End other programs, or raise the process limit.")
        return FAILED


@contextmanager
def _exit_on_signals() -> Iterator[None]:
    """Exit on termination signals outside a search as well.

    A container's first process ignores any signal for which it has no handler.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.signal(number, _exit) for number in ending_signals()}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _exit(number: int, _: FrameType | None) -> NoReturn:
    sys.exit(code_of_signal(number))
