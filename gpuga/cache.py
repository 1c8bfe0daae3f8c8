"""Where gpuga keeps what it has downloaded or checked."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("GPUGA_CACHE") or user_cache_path("gpuga"))
