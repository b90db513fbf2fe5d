"""What can be known of a case before it is solved. Nothing here needs Firedrake."""

import warnings

from modelgen.case.schema import Case
from modelgen.errors import ModelWarning
from modelgen.review import currents, feedback, start
from modelgen.review.regions import check_regions
from modelgen.review.survey import Survey
from modelgen.spec import ModelSpec


def review(case: Case, spec: ModelSpec) -> None:
    """Refuse regions and walls that the mesh lacks, and warn of data that are likely not meant."""
    check_regions(case)
    survey = Survey(case, spec)
    signs = [*start.signs(survey), *feedback.signs(survey), *currents.signs(survey)]
    for sign in dict.fromkeys(signs):
        warnings.warn(sign, ModelWarning, stacklevel=2)
