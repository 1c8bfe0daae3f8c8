"""Converts the `state` dict of a user's functions to arrays and back, for the engine's snapshots.

A checkpoint holds no pickle, so the dict is stored as JSON in which each container names its type.
"""

import json
from collections import Counter, OrderedDict, deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import GpugaError

Arrays = dict[str, NDArray[Any]]

CONTAINERS: dict[str, Any] = {
    kind.__name__: kind for kind in (list, tuple, set, frozenset, deque, dict, Counter, OrderedDict)
}


def state_to_arrays(state: dict[Any, Any]) -> Arrays:
    """Raise GpugaError if the state holds a value that a checkpoint cannot store."""
    arrays: Arrays = {}

    def encode(value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            arrays[name := f"state_{len(arrays)}"] = np.array(value)
            return {"array": name, "is_scalar": isinstance(value, np.generic)}
        if type(value) is bytes:
            return {"bytes": value.hex()}
        if type(value) not in CONTAINERS.values():
            raise GpugaError(
                f"`state` holds a {type(value).__name__}, which a checkpoint cannot store. Keep "
                "only numbers, strings, NumPy arrays, and lists, tuples, sets and dicts of those."
            )
        items = [encode(each) for each in (value.items() if isinstance(value, dict) else value)]
        return {"type": type(value).__name__, "items": items, "limit": getattr(value, "maxlen", 0)}

    text = json.dumps(encode(state))
    return arrays | {"state": np.frombuffer(text.encode(), np.uint8)}


def state_from_arrays(arrays: Arrays) -> dict[Any, Any]:
    def decode(entry: dict[str, Any]) -> Any:
        if "array" in entry:
            return arrays[entry["array"]][()] if entry["is_scalar"] else arrays[entry["array"]]
        if "bytes" in entry:
            return bytes.fromhex(entry["bytes"])
        kind, items = CONTAINERS[entry["type"]], entry["items"]
        if kind is deque:
            return deque(items, entry["limit"])
        return kind(dict(items) if issubclass(kind, dict) else items)

    state: dict[Any, Any] = json.loads(arrays["state"].tobytes(), object_hook=decode)
    return state
