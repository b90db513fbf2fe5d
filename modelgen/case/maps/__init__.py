"""Values that a file gives over space: on a grid, at scattered points, or on a mesh."""

from modelgen.case.maps.reading import Map, is_map, read_initial_map, read_map

__all__ = ["Map", "is_map", "read_initial_map", "read_map"]
