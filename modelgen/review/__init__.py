"""What can be known of a case before it is solved. Nothing here needs Firedrake."""

import warnings

from modelgen.case.schema import Case
from modelgen.errors import ModelWarning
from modelgen.review import feedback, start
from modelgen.review.regions import check_regions
from modelgen.review.survey import Survey
from modelgen.spec import ModelSpec


def review(case: Case, spec: ModelSpec) -> None:
    """Refuse regions and walls that the mesh lacks, and warn of data that are likely not meant."""
    check_regions(case)
    survey = Survey(case, spec)
    for sign in dict.fromkeys([*start.signs(survey), *feedback.signs(survey)]):
        warnings.warn(sign, ModelWarning, stacklevel=2)
