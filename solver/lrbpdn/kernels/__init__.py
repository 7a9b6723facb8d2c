"""The passes over the entries: compiled by numba, or in plain NumPy with `LRBPDN_KERNELS=numpy`."""

import os
from typing import TYPE_CHECKING

from lrbpdn.errors import OptionError

if TYPE_CHECKING:
    from lrbpdn.kernels import plain as active
else:

    class _Active:
        """The module that the setting names. It is looked up at each call, so that numba loads late."""

        def __getattr__(self, name: str) -> object:
            match os.environ.get("LRBPDN_KERNELS") or "numba":
                case "numba":
                    from lrbpdn.kernels import compiled as module
                case "numpy":
                    from lrbpdn.kernels import plain as module
                case other:
                    raise OptionError(
                        f"LRBPDN_KERNELS is {other!r}. Set it to 'numba' or 'numpy', or unset it."
                    )
            return getattr(module, name)

    active = _Active()

__all__ = ["active"]
