"""A synthetic click log in the R6A format, with known coefficients."""

import gzip
from collections.abc import Sequence

import numpy as np

from banditsgd.method.arithmetic import Array, sigmoid
from banditsgd.support.files import PathLike, atomic_write

_MEMBERSHIPS = 5  # user features 2 to 6, which sum to 1
_OTHER_ARTICLES = 900_000  # ids that the real log does not use
_FIRST_SECOND = 1_241_160_900


def draw_users(random: np.random.Generator, rows: int, concentration: float) -> Array:
    """Draw each user's five membership features, which sum to 1, from a Dirichlet law."""
    return random.dirichlet([concentration] * _MEMBERSHIPS, rows).round(6)


def click_probabilities(users: Array, features: Sequence[int], coefficients: Array) -> Array:
    """Give the probability of a click for each user and arm.

    A row of `coefficients` is an arm's intercept and then its slopes.
    """
    return sigmoid(coefficients[:, 0] + users[:, np.array(features) - 2] @ coefficients[:, 1:].T)


def write_stand_in(
    path: PathLike,
    articles: Sequence[int],
    features: Sequence[int],
    coefficients: Sequence[Sequence[float]],
    lines: int,
    concentration: float,
    pool: int,
    seed: int,
) -> None:
    """Write until `lines` lines show one of `articles`. The shown article is one of `pool`, uniformly."""
    random = np.random.default_rng(seed)
    ids = [*articles, *range(_OTHER_ARTICLES, _OTHER_ARTICLES + pool - len(articles))]
    block = " ".join(f"{feature}:%.6f" for feature in range(2, 2 + _MEMBERSHIPS)) + " 1:1.000000"
    tail = "".join(
        f" |{article} {block % tuple(row)}"
        for article, row in zip(ids, draw_users(random, pool, 1.0), strict=True)
    )
    written = 0
    with atomic_write(path) as raw, gzip.GzipFile("", "wb", 1, raw, mtime=0) as stream:
        while lines > 0:
            shown, users = random.integers(pool, size=8192), draw_users(random, 8192, concentration)
            probabilities = click_probabilities(users, features, np.array(coefficients))
            clicks = random.random(len(shown)) < probabilities[np.arange(len(shown)), shown % len(articles)]
            matches = np.cumsum(shown < len(articles))
            text = [
                f"{_FIRST_SECOND + (written + row) // 50} {ids[shown[row]]} {clicks[row]:d} |user "
                f"{block % tuple(user)}{tail}\n"
                for row, user in enumerate(users[: np.searchsorted(matches, lines) + 1].tolist())
            ]
            stream.write("".join(text).encode())
            lines, written = lines - matches[-1], written + len(text)
