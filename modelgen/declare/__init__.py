"""The modelling language: from a model file to a checked, frozen `Declaration`."""
