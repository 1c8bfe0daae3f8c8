"""Calling a user's operator, for user_selection.py and user_breeding.py.

The function always runs on the host, so its results are the same on every device.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cuda.foreign_arrays import to_host
from gpuga.errors import GpugaError
from gpuga.settings.choice import Choice
from gpuga.settings.user_function import requested_arguments

# Each role has an independent random stream.
STREAMS = {"selection": 0, "crossover": 1, "mutation": 2}


def generator_for(role: str, seed: int, generation: int) -> np.random.Generator:
    """Return the random generator for one role in one generation of a run."""
    counter = [0, 0, generation, STREAMS[role]]
    return np.random.Generator(np.random.Philox(key=seed, counter=counter))


def call_function(role: str, choice: Choice, *tours: NDArray[Any], **offered: Any) -> NDArray[Any]:
    """Call the user's function with the tours and those `offered` keywords that it accepts.

    Return the result as a NumPy array. Any exception is raised again as a GpugaError.
    """
    assert choice.function is not None
    try:
        wanted = {name: offered[name] for name in requested_arguments(role, choice.function)}
        answer = choice.function(*tours, **wanted, **choice.parameters)
        return np.asarray(to_host(answer))
    except Exception as error:
        raise GpugaError(
            f"the {role} {choice.name} raised {type(error).__name__}: {error}"
        ) from error
