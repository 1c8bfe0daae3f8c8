"""Edge assembly crossover (Nagata and Kobayashi, 2013), launched by gpuga.schemes.eax.

For parents A and B, `cycles` finds the AB-cycles, `e_sets` chooses an E-set of them, `children`
applies the E-set to A, and `subtours` merges the resulting subtours into one tour.

A port is one end of an edge: port 2c is city c's link to its successor, and port 2c + 1 its link to
its predecessor. So `port >> 1` is the city and `port & 1` the side.
"""
