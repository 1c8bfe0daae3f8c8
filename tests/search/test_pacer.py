from itertools import count

from gpuga.search import engine
from tests.support import initialised_engine, open_unchecked, plane


def test_a_new_population_is_paced_as_the_last_one_began_and_not_as_it_ended(monkeypatch):
    search = initialised_engine(plane(300), open_unchecked("cpu"), population=50)

    def generations_in_a_chunk_that_takes(seconds):
        monkeypatch.setattr(engine, "perf_counter", count(0, seconds).__next__)
        before = int(search.generations[0])
        search.advance_time_slice(lambda: True, seconds_left=10, max_generations=3)
        return search.generations[0] - before

    generations_in_a_chunk_that_takes(0.15)
    assert generations_in_a_chunk_that_takes(1e-6) == 1
    assert generations_in_a_chunk_that_takes(1e-6) == 3
    search.initialise()
    assert generations_in_a_chunk_that_takes(1e-6) == 1
