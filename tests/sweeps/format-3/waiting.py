def latency(tours, distances):
    return distances[tours[:, :-1], tours[:, 1:]].cumsum(axis=1).sum(axis=1)


def worst(lengths):
    return lengths.max()
