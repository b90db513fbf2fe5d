"""Find, build and link Firedrake. Nothing here imports it into the running process."""

from importlib.util import find_spec

from modelgen.errors import InputError

INSTRUCTIONS_URL = "https://www.firedrakeproject.org/install.html"


def require_firedrake() -> None:
    """Raise InputError, saying how to get Firedrake, if this environment has none."""
    if find_spec("firedrake") is None:
        raise InputError(
            "this needs Firedrake, which is not installed in this environment. Run "
            "`modelgen install-firedrake`: it links a Firedrake that you have, or builds one on "
            f"Debian and Ubuntu. For other systems see {INSTRUCTIONS_URL}"
        )
