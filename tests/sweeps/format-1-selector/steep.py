from steepness import POWER


def pick(lengths):
    return (lengths.min() / lengths) ** POWER
