"""A job's options: as they are declared, as a request gives them, and as they are settled."""

from lrbpdn.options.declared import AUTO, Keywords
from lrbpdn.options.request import READING_OPTIONS, Options
from lrbpdn.options.spec import Spec
from lrbpdn.options.traces import refuse_file

__all__ = ["AUTO", "READING_OPTIONS", "Keywords", "Options", "Spec", "refuse_file"]
