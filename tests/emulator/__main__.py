"""Run a command on emulated GPUs: python -m tests.emulator [--mode races] gpuga doctor."""

import argparse
import os
from dataclasses import asdict

from .settings import MODES, Settings, emulated_environment


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.emulator", description=__doc__)
    for name, default in asdict(Settings()).items():
        option = "--" + name.replace("_", "-")
        if isinstance(default, bool):
            parser.add_argument(option, action="store_true")
        elif name == "mode":
            parser.add_argument(option, choices=MODES, default=default)
        elif isinstance(default, tuple):
            parser.add_argument(option, type=int, action="append", default=[], help="repeatable")
        else:
            parser.add_argument(
                option, type=type(default), default=default, help=f"default: {default}"
            )
    parser.add_argument("command")
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    options = vars(parser.parse_args())
    command, arguments = options.pop("command"), options.pop("arguments")
    try:
        os.execvpe(command, [command, *arguments], emulated_environment(**options))
    except (OSError, ValueError) as error:
        parser.error(f"cannot run {command}: {error}")


if __name__ == "__main__":
    main()
