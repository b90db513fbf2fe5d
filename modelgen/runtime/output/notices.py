"""Keeps a run's warnings for its summary, as well as giving them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from modelgen.errors import ModelWarning


@contextmanager
def noting(notices: list[str]) -> Iterator[None]:
    """Add each new `ModelWarning` of the block to `notices`, and give it when the block ends."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
            yield
    finally:
        for warning in caught:
            if issubclass(warning.category, ModelWarning):
                if str(warning.message) in notices:
                    continue
                notices.append(str(warning.message))
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
