"""Read-only aliases that keep a released attribute name working after a rename.

The classes that `gpuga.sweep` and `gpuga.report` return use them.
"""

from operator import attrgetter
from typing import Any


def released_alias(current_name: str) -> Any:
    """Return a property that reads the attribute `current_name` of the same object."""
    return property(attrgetter(current_name), doc=f"The name of `{current_name}` in gpuga 0.2.0.")
