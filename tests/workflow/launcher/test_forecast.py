"""The time left, against runs whose end is known."""

import pytest

from banditsgd.launcher.forecast import Forecast, guess_seconds


def test_cores_share_the_work_but_not_a_job():
    each = guess_seconds("simulate")
    assert Forecast({"simulate": 8}, cores=4).seconds_left(0) == 2 * each
    assert Forecast({"simulate": 8}, cores=64).seconds_left(0) == each > guess_seconds("a new rule") > 0


@pytest.mark.parametrize("slowness", [0.3, 1, 4])
def test_a_few_jobs_correct_the_guess_for_a_faster_or_slower_machine(slowness):
    rules = ["simulate"] * 20 + ["fig-1"] * 40
    forecast, now = Forecast({"simulate": 20, "fig-1": 40}, cores=1), 0.0
    for job in range(6):
        forecast.start(job, rules[job], now)
        forecast.finish(job, now := now + slowness * guess_seconds(rules[job]))
    assert forecast.seconds_left(now) == pytest.approx(slowness * sum(map(guess_seconds, rules[6:])), rel=0.1)


def test_an_overdue_job_raises_the_forecast_for_its_rule():
    forecast = Forecast({"new": 2, "other": 1}, cores=1)
    forecast.start(0, "new", 0.0)
    assert forecast.seconds_left(300) > forecast.seconds_left(100) > 20
