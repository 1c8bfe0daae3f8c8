"""EAX's default population."""


def eax_population(cities: int, time_limit: float | None) -> int:
    return 200
