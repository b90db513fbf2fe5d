"""Find the nearest of many points."""

from typing import Any

from modelgen.case.cells import Points


def search_tree(points: Points) -> Any:
    """SciPy's KDTree, split at midpoints.

    Firedrake's kernels make the processor flush tiny numbers to zero. A tree that is split at
    medians then recurses until memory ends, where many of the points have a coordinate of zero.
    """
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False)
