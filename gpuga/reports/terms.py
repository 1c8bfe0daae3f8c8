"""The words for the quantity that a sweep minimised: tour length, or the user's own objective.

The conclusion, the tables and the charts use them, so that no report calls an objective a length.
"""

from typing import NamedTuple

from gpuga.sweeps.contents import Configuration


class QuantityTerms(NamedTuple):
    singular: str
    plural: str
    lower: str  # the comparative for a better value


def terms_for(configuration: Configuration) -> QuantityTerms:
    if configuration.minimised == "objective":
        return QuantityTerms("objective", "objective values", "lower")
    return QuantityTerms("length", "lengths", "shorter")
