"""The search."""

from lrbpdn.cells import Cells
from lrbpdn.errors import OptionError
from lrbpdn.monitor import Monitor
from lrbpdn.options import Options
from lrbpdn.search.choice import Choice, open_options
from lrbpdn.seismic.geometry import Survey
from lrbpdn.study import Guess, Subspaces


def choose(
    cells: Cells,
    options: Options,
    monitor: Monitor,
    priors: Subspaces,
    guess: Guess | None,
    survey: Survey | None,
) -> Choice:
    name = min(open_options(options)) if options.has_target else "eta"
    raise OptionError(f"{name}=auto is not built yet. Give {name} a value.", "not_built", name)
