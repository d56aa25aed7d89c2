"""The study of Zhu et al. (2017), run again."""
