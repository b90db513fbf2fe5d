"""The linear solves of Newton's method: presets, scaling, splitting and factors."""
