"""The disk cache of compiled CPU kernels, used by `compiler`.

Each file starts with a checksum of its contents, so a damaged file is treated as a cache miss.
"""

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


def symbol_name(kernel: FunctionType) -> str:
    """Return the name of a kernel's symbol and cache file.

    The name depends on the sources, the compiler versions and the CPU, so stale code is never
    loaded and different machines can share a cache folder.
    """
    digest = hashlib.sha256(f"{_source_digest()} {_identity(kernel)}".encode())
    return f"{kernel.__name__}_{digest.hexdigest()[:16]}"


def read_kernel(name: str) -> bytes | None:
    for path in _cache_paths(name):
        with suppress(OSError):
            stored = path.read_bytes()
            code = stored[CHECKSUM_BYTES:]
            if stored[:CHECKSUM_BYTES] == _checksum(name, code):
                return code
    return None


def write_kernel(name: str, code: bytes) -> None:
    """Write to the first writable cache folder. If there is none, the kernel stays uncached."""
    for path in _cache_paths(name):
        temporary = path.with_suffix(f".{secrets.token_hex(4)}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(_checksum(name, code) + code)
            temporary.replace(path)
            return
        except OSError:
            with suppress(OSError):
                temporary.unlink()


def _cache_paths(name: str) -> list[Path]:
    """Return the candidate files: in Numba's cache folder first, then in gpuga's user cache."""
    chosen = numba.config.CACHE_DIR
    first = Path(chosen, "gpuga") if chosen else Path(__file__).with_name("__pycache__")
    return [folder / f"{name}.nbc" for folder in (first, cache_folder() / "compiled")]


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _identity(value: object) -> str:
    """Describe a function with its closure, which is all that tells factory-made kernels apart."""
    if not isinstance(value, FunctionType):
        return repr(value)
    enclosed = [_identity(cell.cell_contents) for cell in value.__closure__ or ()]
    return f"{value.__module__}.{value.__qualname__}{enclosed}"


@cache
def _source_digest() -> str:
    package = Path(__file__).parents[2]
    tools = (sys.version_info[:2], numba.__version__, llvmlite.__version__, processor())
    digest = hashlib.sha256(repr(tools).encode())
    for source in sorted([*package.glob("cpu/**/*.py"), *package.glob("state/**/*.py")]):
        digest.update(source.read_bytes())
    return digest.hexdigest()
