"""modelgen from a script or a notebook: see a model's equations, build it, and run it."""

from __future__ import annotations

import hashlib
import linecache
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

from modelgen.install import require_firedrake
from modelgen.script import folder_mode

# The generator is imported late: a run of a module that is built needs no SymPy.
if TYPE_CHECKING:
    from modelgen.declare.model import Model
    from modelgen.runtime.simulation import Result

ModelLike: TypeAlias = "Model | str | Path"
CaseLike = Mapping[str, Any] | str | Path


@dataclass(frozen=True, repr=False)
class Equations:
    """A model's derived equations: typeset in a notebook, and plain text when printed."""

    model: Model

    def __repr__(self) -> str:
        from modelgen.api.pipeline import checked_system
        from modelgen.report import render

        return render(checked_system(self.model), "text")

    def _repr_latex_(self) -> str:
        from modelgen.api.pipeline import checked_system
        from modelgen.report import equations_latex

        return equations_latex(checked_system(self.model))


def equations(model: ModelLike) -> Equations:
    """The equations of a `Model`, a model file, or a shipped model."""
    return Equations(as_model(model))


def build(model: ModelLike | ModuleType) -> ModuleType:
    """The model's generated module, imported from memory. A built module is returned as it is."""
    if isinstance(model, ModuleType):
        return model
    from modelgen.api.pipeline import generate

    model = as_model(model)
    return import_source(generate(model), model.name)


def import_source(source: str, name: str) -> ModuleType:
    """A generated module from its source."""
    require_firedrake()
    unique = f"modelgen_{name}_{hashlib.sha256(source.encode()).hexdigest()[:12]}"
    if unique not in sys.modules:
        file = f"<generated {unique}>"
        # With this, tracebacks and `inspect.getsource` can show the code.
        linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
        module = sys.modules[unique] = ModuleType(unique)
        module.__file__ = file
        try:
            exec(compile(source, file, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[unique]
            raise
    return sys.modules[unique]


def run(
    model: ModelLike | ModuleType,
    case: CaseLike,
    changes: Mapping[str, Any] | None = None,
    *,
    output: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Result:
    """Solve a case, given as a dictionary or a file. Without `output`, nothing is written.

    `changes` replaces values of the case by dotted key, as `--set` does.
    """
    module = build(model)
    from modelgen.runtime.simulation import simulate

    folder = None if output is None else Path(output)
    return simulate(module, case, folder, changes or {}, folder_mode(resume, overwrite))


def sweep(
    model: ModelLike | ModuleType, case: CaseLike, key: str, values: Iterable[Any]
) -> list[Result]:
    """One run for each value of a dotted key, or of a parameter. Every value is checked first."""
    module = build(model)
    from modelgen.runtime.setup.sharing import shared_case

    changes = [{full_key(module, key): value} for value in values]
    for change in changes:
        shared_case(case, module.SPEC, change)
    return [run(module, case, change) for change in changes]


def full_key(module: ModuleType, key: str) -> str:
    """The dotted key that a parameter's bare name stands for."""
    return f"parameters.{key}" if key in [p.name for p in module.SPEC.parameters] else key


def as_model(model: ModelLike) -> Model:
    """A `Model`, or that of a file or of a shipped name."""
    from modelgen.declare.loader import load_model
    from modelgen.declare.model import Model

    return model if isinstance(model, Model) else load_model(model)
