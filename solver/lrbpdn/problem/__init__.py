"""The one problem, min ‖Q X Wᴴ‖* subject to misfit(X) ≤ η, in the paper's symbols. See docs/method.md."""
