"""`banditsgd example`: a synthetic log to try the other commands on."""

from argparse import Namespace
from random import Random

from banditsgd.cli.options import notify
from banditsgd.support.text import to_csv

_ROWS = 20_000
_EFFECTS = {"none": 0.0, "coupon": 3.0, "shipping": 0.0}


def run(options: Namespace) -> None:
    random, rows = Random(0), []
    for _ in range(_ROWS):
        income, city = round(random.lognormvariate(10, 0.5)), "Lima" if random.random() < 0.5 else "Oslo"
        offer = list(_EFFECTS)[int(random.random() * len(_EFFECTS))]
        spend = round(random.gammavariate(2, (10 + income / 2500 + _EFFECTS[offer]) / 2), 2)
        rows.append(
            {"offer": offer, "p": round(1 / len(_EFFECTS), 4), "income": income, "city": city}
            | {"spend": spend, "bought": int(spend > 30)}
        )
    notify(
        "note", f"synthetic data, in which a coupon adds {_EFFECTS['coupon']:g} to spend and shipping nothing"
    )
    print(to_csv(rows), end="")
