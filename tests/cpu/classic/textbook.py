"""The crossovers on plain lists, as their papers state them: the reference for the kernels."""


def one_point(first, second, stop):
    return first[:stop] + [city for city in second if city not in first[:stop]]


def ox(first, second, start, stop):
    rest = [city for city in second[stop:] + second[:stop] if city not in first[start:stop]]
    after = len(first) - stop
    return rest[after:] + first[start:stop] + rest[:after]


def pmx(first, second, start, stop):
    def mapped(city):
        return mapped(second[first.index(city)]) if city in first[start:stop] else city

    return [first[i] if start <= i < stop else mapped(second[i]) for i in range(len(first))]


def scx(first, second, costs):
    child = [0]
    while len(child) < len(first):
        left = sorted(set(first) - set(child))
        one, other = (
            next((city for city in parent[parent.index(child[-1]) :] if city in left), left[0])
            for parent in (first, second)
        )
        child.append(one if costs[child[-1]][one] < costs[child[-1]][other] else other)
    return child


def parental(first, second, city, symmetric):
    steps = (1, -1) if symmetric else (1,)
    return {
        parent[(parent.index(city) + step) % len(first)]
        for parent in (first, second)
        for step in steps
    }


def greedy(first, second, costs, start, symmetric):
    child = [start]
    while len(child) < len(first):
        left = set(first) - set(child)
        options = parental(first, second, child[-1], symmetric) & left or left
        child.append(min(options, key=lambda city: (costs[child[-1]][city], city)))
    return child


def obeys_erx(first, second, child, symmetric):
    """Check each step of an ERX child. Random ties and dead ends make it unpredictable."""
    for position in range(1, len(child)):
        left = set(child[position:])
        options = parental(first, second, child[position - 1], symmetric) & left
        onward = {city: len(parental(first, second, city, symmetric) & left) for city in options}
        if options and onward.get(child[position]) != min(onward.values()):
            return False
    return child[0] == first[0]
