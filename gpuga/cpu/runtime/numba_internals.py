"""The non-public parts of Numba that every CPU kernel needs, for `pointers` and `primitives`.

These have no public substitute, so a Numba that lacks them gets a clear error. Where there is a
substitute, `compiler` and `back_end` use it and call `warn_of_fallback`.
"""

import logging
from functools import cache

import numba

REINSTALL_ADVICE = "Reinstall gpuga with pip, which selects a version of Numba that gpuga supports."

try:
    from numba.core import cgutils
    from numba.core.typing.templates import (
        AbstractTemplate,
        AttributeTemplate,
        infer_getattr,
        infer_global,
        signature,
    )
except ImportError as error:
    raise ImportError(
        f"gpuga does not work with Numba {numba.__version__} ({error}). {REINSTALL_ADVICE}"
    ) from error

__all__ = [
    "AbstractTemplate",
    "AttributeTemplate",
    "cgutils",
    "infer_getattr",
    "infer_global",
    "signature",
    "warn_of_fallback",
]


@cache
def warn_of_fallback(consequence: str) -> None:
    """Warn, once in a process for each consequence, that a part of Numba did not work."""
    logging.getLogger("gpuga").warning(
        "gpuga's compiler does not fully work with Numba %s, so %s. Results are unaffected. %s",
        numba.__version__,
        consequence,
        REINSTALL_ADVICE,
    )
