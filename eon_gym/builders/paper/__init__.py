"""The heuristics of Zhu et al. (2017), to be read beside that paper."""
