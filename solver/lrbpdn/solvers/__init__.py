"""The solvers for the problem. `fitting.fit` is the way in."""
