"""Run `modelgen verify` with its defaults on every shipped model, and print the verdicts.

    python benchmarks/verify_all.py [MODEL...]

The exit status is 1 if any check fails.
"""

import subprocess
import sys
import time

from modelgen.shipped import models_directory


def verified(name: str) -> bool:
    """Print one row, and under it what failed."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "modelgen", "verify", name]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds, lines = time.perf_counter() - began, result.stdout.splitlines()
    failed = [line for line in lines if line.endswith("FAILED")]
    checks = len(failed) + sum(line.endswith(" ok") for line in lines)
    holds = result.returncode == 0 and checks > 0
    print(f"{name:24}{checks:7}{seconds:9.0f}   {'ok' if holds else 'FAILED'}", flush=True)
    for line in () if holds else failed or result.stderr.splitlines()[-5:]:
        print(f"    {line}")
    return holds


def main(names: list[str]) -> int:
    names = names or sorted(path.stem for path in models_directory().glob("*.py"))
    print(f"{'model':24}{'checks':>7}{'seconds':>9}")
    passed = sum(map(verified, names))
    print(f"{passed} of {len(names)} models pass")
    return int(passed < len(names))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
