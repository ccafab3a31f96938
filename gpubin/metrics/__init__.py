"""The measures of the DIBCO contests. docs/evaluation.md gives their definitions."""

from gpubin.metrics.scores import Scores, mean_scores, score

__all__ = ["Scores", "mean_scores", "score"]
