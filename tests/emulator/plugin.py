"""For pytest: tests marked cuda have a card, and all others a machine with none."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

import pytest

from .double import EmulatedCard, install
from .loader import runtime
from .machine import machine
from .real import RealCard, has_real_card
from .settings import VARIABLE, Settings, environment

CARD = pytest.StashKey[EmulatedCard | RealCard | ImportError]()
CARD_COUNT = pytest.StashKey[int]()
SURROUNDINGS = pytest.StashKey[ExitStack]()


def pytest_configure(config: pytest.Config) -> None:
    try:
        real = VARIABLE not in os.environ and has_real_card()
        config.stash[CARD] = RealCard() if real else install()
    except ImportError as error:
        config.stash[CARD] = error  # Only tests that need a card fail for want of CuPy.
    config.stash[CARD_COUNT] = Settings.from_environment().cards
    machine.settings = replace(machine.settings, cards=0)


def pytest_report_header(config: pytest.Config) -> str:
    if isinstance(config.stash[CARD], RealCard):
        return "cuda tests: on a real card"
    return f"cuda tests: on the emulator, mode {machine.settings.mode}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Iterator[None]:
    # A hook and not a fixture, so that fixtures of any scope see what their test sees.
    surroundings = item.stash[SURROUNDINGS] = ExitStack()
    card = item.config.stash[CARD]
    if not item.get_closest_marker("cuda"):
        surroundings.enter_context(environment({VARIABLE: None}))
        if isinstance(card, RealCard):
            surroundings.enter_context(card.settings(cards=0))
    elif isinstance(card, ImportError):
        pytest.fail(f"cuda tests need the package's test extra: {card}", pytrace=False)
    elif isinstance(card, EmulatedCard):
        runtime()
        surroundings.enter_context(environment({"CUDA_VISIBLE_DEVICES": None}))
        surroundings.enter_context(card.settings(cards=item.config.stash[CARD_COUNT]))
        surroundings.callback(machine.abandon_captures)
    return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item: pytest.Item) -> Iterator[None]:
    with item.stash[SURROUNDINGS]:
        return (yield)


@pytest.fixture(scope="session")
def card(pytestconfig: pytest.Config) -> EmulatedCard | RealCard:
    """Counters and settings of the card that tests marked cuda run on."""
    return pytestconfig.stash[CARD]
