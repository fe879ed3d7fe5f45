import pickle
from collections import deque
from pathlib import Path

import numpy as np
import truebearing as tb

WINDOW = 10


class Forest(tb.Detector):
    """Alarms when a window of position residuals is unlike those of healthy flights."""

    model = tb.Parameter(Path(), "Written by train.py. A pickle is code, so load only your own")

    def __init__(self) -> None:
        self.forest, self.limit = pickle.loads(self.model.read_bytes())
        self.window: deque[np.ndarray] = deque(maxlen=WINDOW)
        self.count = 0

    def on_innovation(self, innovation: tb.Innovation) -> None:
        self.window.append(innovation.z[:3])
        self.count += 1
        if self.count % WINDOW == 0:  # a forest takes milliseconds, so windows do not overlap
            score = -self.forest.score_samples(features(np.array([self.window])))[0]
            self.report(innovation, statistic=score, threshold=self.limit, kind="anomaly")


def features(z: np.ndarray) -> np.ndarray:
    """From windows of z, indexed by window, time and axis: the size of the mean, and the RMS."""
    return np.c_[np.linalg.norm(z.mean(axis=1), axis=1), np.sqrt((z**2).mean(axis=(1, 2)))]
