"""The benchmark's metrics, and the scores on annotated series."""

import pytest

from benchmarks import changes_accuracy
from benchmarks.changes_metrics import cover, f1, matches
from benchmarks.harness import Report


def test_the_metrics_on_cases_worked_by_hand():
    assert matches([10, 11, 30], [15, 36]) == 1
    assert f1([[50], []], [52, 80]) == pytest.approx(0.8)  # precision 2/3, recall 1
    assert cover([[50]], [75], 100) == pytest.approx((50 / 75 + 25 / 50) / 2)


def test_scores_on_the_turing_dataset(real_data):
    report = Report()
    changes_accuracy.turing(report, real_data / "series" / "tcpd")
    assert [target["met"] for target in report.targets] == [True] * 3
