"""Declare the energy, the dissipation, the supplies and the pressure."""

from contextlib import suppress
from typing import Any

import sympy
from sympy import Expr

from modelgen.declare import declaration as frozen
from modelgen.declare.arguments import (
    is_identifier,
)
from modelgen.declare.draft import Draft
from modelgen.declare.location import calling_frame, calling_location
from modelgen.declare.normal_form import (
    normalized,
    scalar_density,
)
from modelgen.tensor import symbols
from modelgen.tensor.algebra import as_tensor
from modelgen.tensor.calculus import Div, Grad, expand_derivatives


class Terms(Draft):
    """The part of a `Model` that takes labelled terms."""

    def energy(self, /, *unlabelled: Any, **terms: Any) -> None:
        """Add labelled terms to the free energy per volume."""
        self._set_terms("energy", unlabelled, terms, replace=False)

    def dissipation(self, /, *unlabelled: Any, **terms: Any) -> None:
        """Add labelled terms to the dissipation potential per volume."""
        self._set_terms("dissipation", unlabelled, terms, replace=False)

    def replace_energy(self, /, **terms: Any) -> None:
        """Replace energy terms by label; 0 removes one."""
        self._set_terms("energy", (), terms, replace=True)

    def replace_dissipation(self, /, **terms: Any) -> None:
        """Replace dissipation terms by label; 0 removes one."""
        self._set_terms("dissipation", (), terms, replace=True)

    def supply(self, /, **fields: Any) -> None:
        """Add sources that no energy drives, such as growth or decay, per volume and time."""
        location = calling_location()
        for name, value in fields.items():
            with location.blame(f"the supply of {self[name]}"):
                term = frozen.Term(name, expand_derivatives(self._noted(value)), location)
            self._update(supplies=(*self._declared.supplies, term))

    def pressure(self, value: Any) -> None:
        """Say what `p` means in cases and results, in place of the derived pressure."""
        location = calling_location()
        with location.blame("the pressure"):
            self._update(pressure=frozen.Term("p", scalar_density(self._noted(value)), location))

    def formerly(self, /, **terms: Any) -> None:
        """Give the energy terms from before a correction, so that runs stored then still resume."""
        with calling_location().blame("a former term"):
            former = {label: scalar_density(value) for label, value in terms.items()}
        self._update(former={**self._declared.former, **former})

    def carrier(self, /, **densities: sympy.Symbol) -> None:
        """Name the density that carries the part of a term's entropy that belongs to no one."""
        labels = [term.label for term in self._declared.energy]
        for label, density in densities.items():
            if label not in labels or density not in self._declared.densities:
                raise calling_location().error(
                    f"carrier needs an energy term's label and a density, not {label}={density}"
                )
        self._update(carriers={**self._declared.carriers, **densities})

    def _set_terms(
        self, kind: str, unlabelled: tuple[Any, ...], values: dict[str, Any], replace: bool
    ) -> None:
        location = calling_location()
        if unlabelled:
            raise location.error(f"each term needs a label, as in model.{kind}(label=...)")
        terms = {term.label: term for term in getattr(self._declared, kind)}
        for label, value in values.items():
            if label in terms and not replace:
                raise location.error(
                    f"the {kind} label {label!r} is used twice; to replace, call replace_{kind}"
                )
            if replace and label not in terms:
                raise location.error(f"no {kind} term {label!r}; there are {', '.join(terms)}")
            with location.blame(f"{kind} term {label!r}"):
                terms[label] = frozen.Term(label, scalar_density(self._noted(value)), location)
        self._update(**{kind: tuple(term for term in terms.values() if term.value != 0)})
        if kind == "energy":
            former = self._declared.former
            self._update(former={label: former[label] for label in former if label not in values})

    def _noted(self, value: Any) -> Expr:
        """The normalized value. What that form loses, such as the user's shorthands, is kept."""
        written = normalized(value)
        shorthands = {}
        for name, held in list(calling_frame().f_locals.items()):
            related = isinstance(held, Expr) and set() < held.free_symbols <= written.free_symbols
            if related and held.args and is_identifier(name):
                # A variable that this term does not use may hold anything.
                with suppress(symbols.TensorError):
                    shorthands[name] = normalized(held)
        under = {symbol for node in written.atoms(Grad, Div) for symbol in node.free_symbols}
        self._update(
            shorthands={**self._declared.shorthands, **shorthands},
            differentiated=self._declared.differentiated | under,
            asks_dimension=self._declared.asks_dimension or asks_dimension(value),
        )
        return written


def asks_dimension(*values: Any) -> bool:
    """Whether one of these holds the number of dimensions."""
    return any(as_tensor(value).has(symbols.dimension) for value in values)
