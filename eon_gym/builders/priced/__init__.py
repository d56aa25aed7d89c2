"""Spectrum-aware builders, which route by load-aware link costs and place by capacity loss."""
