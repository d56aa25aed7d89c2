"""The study of Zhu et al. (2017), the unicast benchmarks and the study of noise, run again."""
