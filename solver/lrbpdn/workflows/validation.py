"""The result of a model, completed with its score on the validation file."""

from dataclasses import replace

from lrbpdn.data import Cells, Score
from lrbpdn.model.evaluation import score
from lrbpdn.model.model import Model
from lrbpdn.workflows.warnings import on_the_lists


def validated(model: Model, cells: Cells) -> Model:
    found, result = score(model, cells.entries(), with_lists=model._extras.ranking), model.result
    warnings = [*found.warnings, *on_the_lists(found)]
    warnings = [*result.warnings, *(f"Validation: {warning}" for warning in warnings)]
    changes = {"validation": Score.model_validate(found.model_dump()), "warnings": warnings}
    return replace(model, result=result.model_copy(update=changes))
