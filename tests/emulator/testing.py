"""What the emulator's own tests share."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import pytest

SAMPLES = Path(__file__).with_name("samples")


def sample_source(file: str) -> str:
    return f'#line 1 "{file}"\n' + (SAMPLES / file).read_text()


@cache
def sample_module(file: str) -> Any:
    import cupy

    return cupy.RawModule(code=sample_source(file), options=("--std=c++17", "--fmad=false"))


def line_of(file: str, text: str) -> str:
    """The "file:line" of the one line that holds `text`, as a report names it."""
    lines = (SAMPLES / file).read_text().splitlines()
    (number,) = (number for number, line in enumerate(lines, 1) if text in line)
    return f"{file}:{number}"


@contextmanager
def refused(reason: str) -> Iterator[pytest.ExceptionInfo[RuntimeError]]:
    """Expect a CUDA error from the block, or from the work that it leaves waiting."""
    import cupy

    with pytest.raises(RuntimeError, match=reason) as caught:  # noqa: PT012
        yield caught
        cupy.cuda.Device().synchronize()
