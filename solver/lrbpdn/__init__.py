"""Matrix completion by LR-BPDN: sampled entries in, low-rank factors out.

Each name loads its module at first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lrbpdn.api import fill, solve
    from lrbpdn.data import Evaluation, HeldOut, Report, Result, Score
    from lrbpdn.errors import Error, InputError, OptionError
    from lrbpdn.model import FilledTable, FilledVolume, Model, Ranking, Rankings, load

__all__ = [
    "Error", "Evaluation", "FilledTable", "FilledVolume", "HeldOut", "InputError", "Model", "OptionError",
    "Ranking", "Rankings", "Report", "Result", "Score", "fill", "load", "solve",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home in ("errors", "data", "model", "api") if name in __all__ else ():  # The lightest first.
            if hasattr(module := import_module(f"lrbpdn.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module 'lrbpdn' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
