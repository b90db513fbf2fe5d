"""Flux-corrected transport, for fields that flow carries faster than they diffuse."""
