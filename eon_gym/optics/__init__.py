"""The optical layer: spectrum, modulation formats, reach and quality of transmission (QoT)."""
