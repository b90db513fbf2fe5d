"""Write a model and a case as one script, which needs only Firedrake."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from modelgen.api import CaseLike, ModelLike
    from modelgen.case.document import Overrides


def export(
    model: ModelLike, case: CaseLike, changes: Mapping[str, Any] | Overrides | None = None
) -> str:
    """The script's text. `changes` replaces values of the case by dotted key, as `--set` does.

    Raises `CaseError` for what a script cannot hold, and warns where it will differ from a run.
    """
    from modelgen.exporting.plan import Plan
    from modelgen.exporting.script import write_script

    return write_script(Plan(model, case, changes or {}))
