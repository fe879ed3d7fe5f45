import numpy as np
import truebearing as tb


class PageHinkley(tb.Detector):
    """Alarms when the mean of a residual has moved, by the Page-Hinkley test."""

    slack = tb.Parameter(0.5, "Of each residual, the part that is no evidence", "sigma", minimum=0)
    limit = tb.Parameter(20.0, "Of the summed evidence", "sigma", minimum=0)

    def __init__(self) -> None:
        self.sums: dict[tuple[str, int], np.ndarray] = {}  # attributes are saved and restored

    def on_innovation(self, innovation: tb.Innovation) -> None:
        key = innovation.channel, innovation.size
        either_way = np.stack([innovation.z, -innovation.z])
        # Each sum is its rise over its own minimum. The cap lets a sensor recover in good time.
        sums = np.clip(self.sums.get(key, 0) + either_way - self.slack, 0, 2 * self.limit)
        self.sums[key] = sums
        # Report quiet results too: the fault bus needs them to see a sensor recover.
        self.report(innovation, statistic=sums.max(), threshold=self.limit, kind="bias")
