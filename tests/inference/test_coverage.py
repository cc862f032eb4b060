"""A small run of the coverage study: enough to catch an interval that is plainly wrong."""

from tests.studies.coverage import study


def test_asymptotic_methods_cover():
    coverage = study(40, designs=["Complete", "Both"])[["Complete", "Both"]].mean(axis=1)
    # Three simulation errors for one method; their mean is steadier.
    assert coverage.min() > 0.87
    assert 0.92 < coverage.mean() < 0.98


def test_bootstraps_cover():
    coverage = study(15, n_resamples=59, designs=["Censored"])["Censored"]
    assert coverage.min() > 0.78
