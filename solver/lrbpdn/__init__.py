"""Matrix completion by LR-BPDN: sampled entries in, low-rank factors out.

Each name loads its module at first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lrbpdn.errors import Error, InputError, OptionError
    from lrbpdn.model import Model, load
    from lrbpdn.pipeline import solve
    from lrbpdn.result import Report, Result
    from lrbpdn.seismic.filled import FilledVolume

__all__ = ["Error", "FilledVolume", "InputError", "Model", "OptionError", "Report", "Result", "load", "solve"]

_HOMES = {
    "Error": "errors",
    "InputError": "errors",
    "OptionError": "errors",
    "Model": "model",
    "load": "model",
    "solve": "pipeline",
    "Report": "result",
    "Result": "result",
    "FilledVolume": "seismic.filled",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'lrbpdn' has no attribute {name!r}")
        return getattr(import_module(f"lrbpdn.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
