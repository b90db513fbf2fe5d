"""Signs that a run which finished was too coarse to trust."""

from modelgen.runtime.evaluator import assemble
from modelgen.runtime.output.flows import locked_flows
from modelgen.runtime.stepping.ledger import SUMMED
from modelgen.runtime.stepping.ledger_integrals import departure
from modelgen.runtime.stepping.march import March

# The share of the work that the scheme may take out, and of a mass's turnover that may be lost.
LAG, LOST = 0.01, 1e-4
# A field that has changed by this share of its size is not at rest.
STIRRED = 1e-3
ADVICE = 'Use a shorter step, step = "auto", or scheme = "bdf2"'


def final_warnings(march: March, zigzags: dict[str, float]) -> list[str]:
    """A sentence for each sign. `zigzags` says when each quantity that has one had its largest."""
    if march.problem.solution:
        return []
    found = [*_of_centred_steps(march), *_of_the_ledger(march), *_of_the_masses(march)]
    found += locked_flows(march.problem)
    if zigzags:
        time = min(zigzags.values())
        found.insert(0, f"the steps near t = {time:.6g} zigzag in {', '.join(zigzags)}. {ADVICE}")
    return found


def _of_the_masses(march: March) -> list[str]:
    """Each step may leave its round-off, which a very stiff leak makes large."""
    problem, sums, found = march.problem, march.state.ledger.sums, []
    for name in problem.module.SPEC.having("conserved"):
        gap, crossed = (abs(sums.get(f"{kind}_{name}", 0.0)) for kind in ("unbalanced", "crossed"))
        if gap <= LOST * crossed:
            continue
        # What stays within the body is turned over too, even where an undrained strain cancels it.
        least = (1e-8 if crossed else 1e-3) * (abs(problem.unknowns.base_values[name]) or 1.0)
        within = assemble((abs(departure(problem, name)) / 100 + least) * problem.measure())
        if gap > LOST * (crossed + within):
            found.append(
                f"the mass of {name} does not close: {gap:.3g} is not accounted for, beside "
                f"{crossed:.3g} that came in or went out. Do not trust mass_{name} and the "
                "inflows. If a leak is far stiffer than the ground, make it softer"
            )
    return found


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
    sums = march.state.ledger.sums
    work, stabilized = abs(sums.get("work", 0.0)), sums.get("stabilized", 0.0)
    # A sudden load loses half its work whatever the step, and damped steps do not lag.
    if work and not march.events.jumps and march.state.step > 4 and stabilized > LAG * work:
        share = f"{stabilized / work:.0%}"
        found.append(
            f"the scheme took out {share} of the work, so the skeleton lags its load. {ADVICE}"
        )
    return found
