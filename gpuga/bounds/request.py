"""`Request`: what the options `bound` and `prove` ask for, and how they share the time limit.

`solve` and `solve_many` build one before the search. This module imports none of the LP code.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace

from gpuga.bounds.certificate import Certificate
from gpuga.errors import InputError
from gpuga.search.result import Result
from gpuga.settings.job import Job
from gpuga.settings.options import PROOF_SECONDS, Options

# A bound ends by itself, long before this unless the machine is very slow.
BOUND_SECONDS = 600.0
SEARCH_SHARE = 0.5  # the most of a proof's time limit that the search may use

logger = logging.getLogger("gpuga")


@dataclass(frozen=True)
class Request:
    """A request for a lower bound, or with `prove` for a proof as well."""

    prove: bool
    time_limit: float | None  # for the search and the proof together; None for a bound

    @classmethod
    def of(cls, options: Options) -> "Request | None":
        """Return None if the options ask for neither."""
        if not options.bound and not options.prove:
            return None
        return cls(bool(options.prove), options.time_limit if options.prove else None)

    @property
    def default_seconds(self) -> float:
        """The time for each problem if there is no `time_limit`."""
        return PROOF_SECONDS if self.prove else BOUND_SECONDS

    def prepare(self, jobs: Iterable[Job]) -> None:
        """Before the search, refuse a job that can have no bound, and load the code."""
        from gpuga.bounds.certify import MOST_PROOF_CITIES, check_size, load

        largest = 0
        for job in jobs:
            if job.settings.objective:
                raise InputError(
                    "--bound and --prove are about a tour's length, so they do not work with an "
                    "objective."
                )
            check_size(job.encoding.problem)
            largest = max(largest, job.encoding.problem.cities)
        if self.prove and largest > MOST_PROOF_CITIES:
            logger.warning(
                "Above %s cities, --prove computes only the lower bound.", f"{MOST_PROOF_CITIES:,}"
            )
        load()

    def for_search(self, options: Options) -> Options:
        """Return the options with only the search's share of the time limit."""
        if self.time_limit is None:
            return options
        return replace(options, time_limit=SEARCH_SHARE * self.time_limit)

    def add_to(self, result: Result, certificate: Certificate) -> Result:
        """Return the result with the certificate's bound, and with its tour if it has one."""
        if certificate.tour is not None and certificate.length is not None:
            result = replace(result, tour=certificate.tour, length=certificate.length)
        return replace(
            result,
            lower_bound=certificate.lower_bound,
            proved=certificate.proved,
            proof_seconds=certificate.seconds,
            settings=result.settings | {"prove" if self.prove else "bound": True},
        )
