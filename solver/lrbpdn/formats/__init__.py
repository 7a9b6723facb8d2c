"""Readers of entries and priors, in the forms that docs/formats.md lists."""

from lrbpdn.formats.inspection import Inspection, inspect
from lrbpdn.formats.reader import check_header, holds_traces, read_entries, read_priors

__all__ = ["Inspection", "check_header", "holds_traces", "inspect", "read_entries", "read_priors"]
