"""The results of the profile mode: each kernel's global memory traffic and lane utilisation."""

import ctypes
from collections import defaultdict
from collections.abc import Iterable
from ctypes import c_uint32, c_uint64
from dataclasses import dataclass, field
from pathlib import Path

from .loader import Kernel, runtime, source_lines

SECTOR_SIZE = 32
WARP_SIZE = 32


class Tally(ctypes.Structure):
    _fields_ = (
        ("site", c_uint32),
        ("kind", c_uint32),
        ("issues", c_uint64),
        ("lanes", c_uint64),
        ("sectors", c_uint64),
        ("bytes", c_uint64),
    )


@dataclass
class Traffic:
    """Global memory, as warps ask for it. No cache is modelled: each request counts afresh."""

    requests: int = 0
    sectors: int = 0
    bytes: int = 0  # Those that a lane wanted, counted once in each request.

    @property
    def efficiency(self) -> float:
        """The share of the bytes moved that were wanted."""
        return self.bytes / (SECTOR_SIZE * self.sectors) if self.sectors else 1.0


@dataclass
class Work:
    loads: Traffic = field(default_factory=Traffic)
    stores: Traffic = field(default_factory=Traffic)
    atomics: Traffic = field(default_factory=Traffic)
    warp_steps: int = 0  # Basic blocks entered by warps, whatever their length.
    lane_steps: int = 0

    @property
    def lanes_at_work(self) -> float:
        """From 1/32, when one lane works and the rest wait, to 1."""
        return self.lane_steps / (WARP_SIZE * self.warp_steps) if self.warp_steps else 1.0

    def add(self, tallies: Iterable[Tally]) -> None:
        for tally in tallies:
            if traffic := (self.loads, self.stores, self.atomics, None)[tally.kind]:
                traffic.requests += tally.issues
                traffic.sectors += tally.sectors
                traffic.bytes += tally.bytes
            else:
                self.warp_steps += tally.issues
                self.lane_steps += tally.lanes


@dataclass
class KernelProfile(Work):
    """The sum over a kernel's launches."""

    launches: int = 0
    tallies: dict[Path, list[Tally]] = field(default_factory=dict, repr=False)

    def by_line(self) -> dict[str, Work]:
        """The same counts, by "file.cu:7 from file.cu:20"."""
        work: dict[str, Work] = defaultdict(Work)
        for library, tallies in self.tallies.items():
            lines = source_lines(library, list({tally.site for tally in tallies}))
            for tally in tallies:
                work[lines[tally.site]].add([tally])
        return dict(work)


def record_last_launch(kernel: Kernel, profiles: dict[str, KernelProfile]) -> None:
    first = ctypes.POINTER(Tally)()
    count = runtime().emulator_tallies(ctypes.byref(first))
    tallies = [Tally.from_buffer_copy(tally) for tally in first[:count]]
    profile = profiles.setdefault(kernel.name, KernelProfile())
    profile.launches += 1
    profile.add(tallies)
    profile.tallies.setdefault(kernel.library, []).extend(tallies)
