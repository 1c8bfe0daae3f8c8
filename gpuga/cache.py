"""The folder for downloads, compiled CPU kernels and the records of passed GPU self-checks."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("GPUGA_CACHE") or user_cache_path("gpuga"))
