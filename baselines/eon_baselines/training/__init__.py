"""Training: PPO, and direct search of the weights of a scorer or of a builder."""
