"""Compiled kernels on disk. Each file begins with its checksum, so a damaged one is only a miss."""

import hashlib
import secrets
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType

import llvmlite
import numba

from gpuga.cache import cache_folder
from gpuga.cpu.runtime.back_end import processor

CHECKSUM_BYTES = 32


def name_of(kernel: FunctionType) -> str:
    """Other sources, compilers and processors, as on a shared disk, get names of their own."""
    digest = hashlib.sha256(f"{_stamp()} {_identity(kernel)}".encode())
    return f"{kernel.__name__}_{digest.hexdigest()[:16]}"


def read_kernel(name: str) -> bytes | None:
    for path in _places(name):
        with suppress(OSError):
            stored = path.read_bytes()
            code = stored[CHECKSUM_BYTES:]
            if stored[:CHECKSUM_BYTES] == _checksum(name, code):
                return code
    return None


def keep_kernel(name: str, code: bytes) -> None:
    """In the first place that will take it. If none will, the next process compiles it again."""
    for path in _places(name):
        draft = path.with_suffix(f".{secrets.token_hex(4)}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(name, code) + code)
            draft.replace(path)
            return
        except OSError:
            with suppress(OSError):
                draft.unlink()


def _places(name: str) -> list[Path]:
    """Where Numba would keep its own, and then the user's cache."""
    chosen = numba.config.CACHE_DIR
    first = Path(chosen, "gpuga") if chosen else Path(__file__).with_name("__pycache__")
    return [folder / f"{name}.nbc" for folder in (first, cache_folder() / "compiled")]


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _identity(value: object) -> str:
    """Kernels from one factory differ only in what they enclose."""
    if not isinstance(value, FunctionType):
        return repr(value)
    enclosed = [_identity(cell.cell_contents) for cell in value.__closure__ or ()]
    return f"{value.__module__}.{value.__qualname__}{enclosed}"


@cache
def _stamp() -> str:
    package = Path(__file__).parents[2]
    tools = (sys.version_info[:2], numba.__version__, llvmlite.__version__, processor())
    digest = hashlib.sha256(repr(tools).encode())
    for source in sorted([*package.glob("cpu/**/*.py"), *package.glob("state/**/*.py")]):
        digest.update(source.read_bytes())
    return digest.hexdigest()
