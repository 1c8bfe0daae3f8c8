"""Call a user's own operator. It runs on the host, so that it gives one answer on either device."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import GpugaError
from gpuga.settings.choice import Choice
from gpuga.settings.user_function import wanted_by

# Each kernel draws from a stream of its own.
STREAMS = {"selection": 0, "crossover": 1, "mutation": 2}


def generator_for(role: str, seed: int, generation: int) -> np.random.Generator:
    counter = [0, 0, generation, STREAMS[role]]
    return np.random.Generator(np.random.Philox(key=seed, counter=counter))


def call_function(role: str, choice: Choice, *tours: NDArray[Any], **offered: Any) -> NDArray[Any]:
    assert choice.function is not None
    try:
        wanted = {name: offered[name] for name in wanted_by(role, choice.function)}
        answer = choice.function(*tours, **wanted, **choice.parameters)
        return np.asarray(answer.get() if hasattr(answer, "__cuda_array_interface__") else answer)
    except Exception as error:
        raise GpugaError(
            f"the {role} {choice.name} raised {type(error).__name__}: {error}"
        ) from error
