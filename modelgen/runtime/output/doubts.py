"""Signs that a run which finished was too coarse to trust."""

import numpy as np

from modelgen.runtime.stepping.ledger import SUMMED
from modelgen.runtime.stepping.march import March
from modelgen.runtime.stepping.prediction import ESTIMATE

# The share of a field's change, or of the energy turned over, at which a run is in doubt.
VISIBLE = 0.02
# No mesh holds a state at rest exactly. It may stir by this share of its values, or by this strain.
AT_REST, LEAST_STRAIN = 1e-5, 1e-10
# A field that has changed by this share of its size is not at rest.
STIRRED = 1e-3
ADVICE = 'Use a shorter step, step = "auto", or scheme = "bdf2"'


def doubts(march: March) -> list[str]:
    """A sentence for each sign."""
    return [] if march.problem.solution else [*_of_centred_steps(march), *_of_the_ledger(march)]


def _of_the_ledger(march: March) -> list[str]:
    """Where large forces cancel, what the mesh leaves of them is counted as dissipation."""
    state, unknowns = march.state, march.problem.unknowns
    values, names = state.levels[-1].values, unknowns.evolving
    moved = unknowns.largest(values - state.origin, names)
    if not (moved > STIRRED * unknowns.natural_sizes(values, names)).any():
        return []
    row = state.ledger.row(dict.fromkeys(state.ledger.totals, 0.0))
    if not row["defect"] > sum(abs(row[name]) for name in SUMMED) / 4 > 0 or "entropy" in row:
        return []
    return [
        f"the energy ledger does not close: the defect is {row['defect']:.3g}, beside "
        f"{row['dissipated']:.3g} dissipated, so do not trust that column. Refine the mesh and "
        'the step, or use scheme = "exact"'
    ]


def _of_centred_steps(march: March) -> list[str]:
    if march.time.scheme == "bdf2" or march.time.step is None:
        return []
    found = []
    shift = march.time.stabilization.evaluate(
        {"dt": min(march.time.step, march.time.end), "end": march.state.first_end}
    )
    if shift > 1 and march.problem.displacement:
        found.append(
            f"time.stabilization is {shift:g}. "
            "It has no unit, and above 1 it acts as a strong viscosity"
        )
    if ringing := _ringing_fields(march):
        found.append(f"the last steps zigzag in {', '.join(ringing)}. {ADVICE}")
    sums = march.state.ledger.sums
    work, stabilized = abs(sums.get("work", 0.0)), sums.get("stabilized", 0.0)
    # A sudden load loses half its work whatever the step, and damped steps do not lag.
    if work and not march.events.jumps and march.state.step > 4 and stabilized > VISIBLE / 2 * work:
        share = f"{stabilized / work:.0%}"
        found.append(
            f"the scheme took out {share} of the work, so the skeleton lags its load. {ADVICE}"
        )
    return found


def _ringing_fields(march: March) -> list[str]:
    state, unknowns = march.state, march.problem.unknowns
    if state.smooth < ESTIMATE:
        return []
    a, b, c = np.diff([level.values for level in state.levels[-ESTIMATE:]], axis=0)
    zigzags = unknowns.largest(
        np.where((a * b < 0) & (b * c < 0), np.abs([a, b, c]).min(axis=0), 0), unknowns.evolving
    )
    values, names = state.levels[-1].values, unknowns.evolving
    round_off = np.where(
        [name == march.problem.displacement for name in names], LEAST_STRAIN, 1e-12
    )
    noise = round_off * unknowns.natural_sizes(values, names)
    noise += AT_REST * unknowns.largest(values, names)
    fields = zip(names, zigzags, state.pace.scales, noise, strict=False)
    return [name for name, zigzag, scale, least in fields if zigzag > VISIBLE * scale + least]
