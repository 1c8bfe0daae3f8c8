"""Lower bounds on a problem's optimum, and proofs of optimality. The entry point is `certify`."""
