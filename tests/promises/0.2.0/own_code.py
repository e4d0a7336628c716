"""A user's script, with a rule and an assessment of its own."""

import numpy as np

import mse


def cautious(now, share=0.5):
    index = now.index()
    trend = np.nan_to_num(index[-1] / index[-2], nan=1.0)
    ceiling = now.catch_at(0.4)
    tac = np.where(now.last_tac > 0, now.last_tac * trend**share, 0.5 * ceiling)
    return np.where(now.ssb < now.blim, 0.5 * tac, np.minimum(tac, ceiling))


def per_recruit(now, share):
    forecast = now.forecast
    f = share * forecast.f01() + (1 - share) * forecast.f_at_spr(35)
    after = forecast.next_year(f, now.estimate.stock_numbers[-1, 0])
    return now.catch_at(f) * np.minimum(1, after.ssb_at(now.f_status_quo) / now.last_ssb)


def from_effort(data):
    effort = data.fleet_effort[1]
    selectivity = np.where(data.structure.ages == 1, 0.15, 1.0)[:, None]
    f = 0.9 * (effort / effort[7:10].mean(axis=0))[:, None] * selectivity
    z = f + data.biology.natural_mortality
    return data.catch_numbers * z / (f * (1 - np.exp(-z))), f


if __name__ == "__main__":
    scenario = mse.Scenario(
        stock={"path": "bundled:north-sea-cod", "fbar_ages": [2, 8]},
        procedures={
            "cautious": {"rule": cautious, "estimator": from_effort, "max_increase": 0.25},
            "per-recruit": {"rule": per_recruit, "estimator": "xsa", "lag": 2},
        },
        sweep={"parameters.share": [0.5, 1]},
    )
    result = mse.run(scenario, replicates=4, years=5, out="own_code.nc")
