"""Compare a policy of your own with N-DLFC, on the same requests."""

from typing import Any

import numpy as np

import eon_baselines


class CheapAndSnug:
    """Of the candidates that fit, take one that is cheap and touches used slots."""

    def __init__(self, env: Any) -> None:
        self.layout = env.unwrapped.observation_layout

    def predict(self, observation: np.ndarray, action_masks: np.ndarray) -> tuple[int, None]:
        score = 0.3 * observation[self.layout["contact"]] - observation[self.layout["priced_cost"]]
        score = np.append(score, 0.0)  # for `reject`, which is masked while anything fits
        return int(np.where(action_masks, score, -np.inf).argmax()), None


if __name__ == "__main__":
    # A class is called with each environment that it is to act in.
    print(
        eon_baselines.compare(["n-dlfc", "best-candidate", CheapAndSnug], requests=5_000, seeds=4)
    )
