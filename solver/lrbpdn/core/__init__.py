"""The one problem, min ‖Q X Wᴴ‖* subject to misfit(X) ≤ η, and the solvers for it. See docs/method.md."""
