"""Read a model and a case, and solve nothing."""

import warnings

from modelgen.api import CaseLike, ModelLike, as_model
from modelgen.api.pipeline import checked_system
from modelgen.case import load_case
from modelgen.case.document import Overrides, read_document
from modelgen.derive.response import is_anchored
from modelgen.discretize.assembly import model_spec
from modelgen.errors import ModelWarning, noting
from modelgen.review import review
from modelgen.review.overview import Overview, describe
from modelgen.review.setup import check_setup
from modelgen.review.survey import Survey


def check(model: ModelLike, case: CaseLike, changes: Overrides = ()) -> Overview:
    """What is understood of a case, with its warnings. It needs no Firedrake.

    Raises `InputError` for the faults that show before a solve.
    """
    notices: list[str] = []
    with noting(notices):
        system = checked_system(as_model(model))
        with system.model.location.blame("this model cannot be discretized"):
            spec = model_spec(system)
        loaded = load_case(case, spec, changes or ())
        review(loaded, spec)
        check_setup(survey := Survey(loaded, spec), is_anchored(system))
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            text = describe(survey, read_document(case, changes or ())[0])
    return Overview(survey, text, notices)
