"""Fits an isolation forest to healthy flights, and writes forest.pickle for study.toml."""

import pickle
from pathlib import Path

import truebearing as tb
from sklearn.ensemble import IsolationForest

from forest import WINDOW, features

here = Path(__file__).parent
table = tb.dataset(here / "healthy.toml", "main.vio.pose", window=WINDOW)
columns = [f"z_{axis}" + (f"_lag{lag}" if lag else "") for lag in range(WINDOW) for axis in "xyz"]
windows = features(table[columns].to_numpy().reshape(-1, WINDOW, 3))

trains = (table["split"] == "train").to_numpy()
forest = IsolationForest(n_estimators=20, random_state=0).fit(windows[trains])
# The flights that it has not seen set the threshold.
limit = float(-forest.score_samples(windows[~trains]).mean()
              + 3 * forest.score_samples(windows[~trains]).std())
(here / "forest.pickle").write_bytes(pickle.dumps((forest, limit)))
print(f"{trains.sum()} windows to train on, and a threshold of {limit:.3f}")
