"""A bounded random subsample of an arm's retired rows, from which their quadratic can be corrected.

A row's inclusion probability is min(1, importance/threshold), and the threshold rises whenever the subsample
exceeds its size limit. Draws come from one fixed stream, so the same rows always give the same subsample.

From the fourth moments, Σ w·sᵏ·x follows for k ≤ 3 and the scores s = xᵀθ of any θ. A cubic in the score is
close to the sigmoid, so they correct a logistic sample well even if the rows were retired far from the final
θ. They cost p⁴ a row, so an arm keeps them only while its log drifts.
"""

import base64
import zlib
from typing import Any, NamedTuple

import numpy as np

from banditsgd.estimators.learner import LossFunction
from banditsgd.estimators.matrices import restored, with_zero_column
from banditsgd.estimators.newton.block_fit import BlockFit, CentredRows
from banditsgd.estimators.newton.retired_sums import BlockSums, RetiredSums
from banditsgd.estimators.newton.solvers import logistic_terms
from banditsgd.method.arithmetic import Array
from banditsgd.method.losses import LOGISTIC, QUANTILE

MOST_COLUMNS = 16
LARGEST_VALUE = 1e30  # the square of a fourth power must not overflow
_BLOCK = 1024  # rows whose products stay in cache

# The most rows while the log shows no drift. Control variates do less for a quantile, so it needs more rows.
STEADY_ROWS = {LOGISTIC: 1 << 14, QUANTILE: 1 << 15}
MOST_VALUES = 1 << 21  # the most numbers, of four bytes each, once it does
# The share of that limit that stays after thinning. Thinning takes time, but a drifting log needs its rows.
_STAYING, _STAYING_UNDER_DRIFT = 0.7, 0.85
_TWO_BITS = np.uint64(0xFFFC << 48)  # keeps two bits of a mantissa, so that importances compress well
_SEED = 0x5A3B1E  # not a small number, which may have made a synthetic log too
# What is stored of a row after its model columns, in the order of the saved format.
_LOGISTIC_FIELDS = ("reward", "weight", "score", "in_fourth_moments", "importance", "probability")
_QUANTILE_FIELDS = ("reward", "weight", "score", "slope", "curvature", "importance", "probability")


def pair_count(columns: int) -> int:
    """Count the distinct products xᵢxⱼ of this many columns."""
    return columns * (columns + 1) // 2


def fourth_moments(x: Array, weight: Array) -> Array:
    """Compute Σ w·qqᵀ, where q holds the products xᵢxⱼ for j ≤ i. A new column's products come last."""
    first, second = np.tril_indices(len(x))
    scaled = x * weight**0.25
    blocks = (scaled[:, start : start + _BLOCK] for start in range(0, len(weight), _BLOCK))
    products = (block[first] * block[second] for block in blocks)
    return sum((q @ q.T for q in products), np.zeros((len(first), len(first))))


def score_powers(moments: Array, theta: Array, x: Array) -> tuple[Array, Array]:
    """Return the powers 0 to 3 of the score s = xᵀθ as control variates, with their exact sums.

    Returns c = sᵏ·x₀³⁻ᵏ at each row of `x`, and Σ w·c·x over the rows that made the fourth `moments`.
    x₀ is the first column, which is 1 in a model with an intercept.
    """
    place = np.zeros((len(x), len(x)), dtype=int)
    place[np.tril_indices(len(x))] = np.arange(len(moments))
    place = np.maximum(place, place.T)
    tensor, first, score = moments[place[:, :, None, None], place], np.eye(len(x))[0], theta @ x
    factors = ([theta] * k + [first] * (3 - k) for k in range(4))
    powers = np.array([score**k * x[0] ** (3 - k) for k in range(4)])
    return powers, np.array([tensor @ a @ b @ c for a, b, c in factors])


class SampledRows(NamedTuple):
    """The subsample's rows, with the score, slope and curvature that each was retired with."""

    rows: CentredRows
    score: Array
    slope: Array
    curvature: Array
    in_fourth_moments: Array  # 1 for a row that was added to them, and else 0


def _to_32_bits(values: Array) -> Array:
    """Keep the top 32 bits of each float64, to halve the memory. Unlike float32, this cannot overflow."""
    return ((values.view(np.uint64) + (1 << 31)) >> 32).astype(np.uint32)


def _from_32_bits(halves: Array) -> Array:
    """Undo `_to_32_bits`, to about six significant digits."""
    return (halves.astype(np.uint64) << 32).view(np.float64)


def _importance(loss: LossFunction, fit: BlockFit) -> Array:
    """Rate each row for sampling: higher for a large weight, for high leverage and for the rarer outcome.

    Under the quantile loss, the two outcomes are a reward below the fit and one above it.
    """
    totals, rows = fit.moments.totals, fit.rows
    if loss.kind == LOGISTIC:
        share, is_event = (totals.reward_sum + 1) / (totals.rows + 2), rows.reward
    else:
        share, is_event = loss.tau, fit.slope > 0
    # The more common outcome counts as 1 whatever its share, which a sorted log would misstate.
    if_not, if_event = (max(share, 1 - share) / side for side in (1 - share, share))
    importance = 0.25 + fit.leverage * (totals.rows / max(fit.moments.basis.shape[1], 1))
    importance *= if_not + (if_event - if_not) * is_event
    importance = rows.weight * np.sqrt(importance)
    return (importance.view(np.uint64) & _TWO_BITS).view(np.float64)


class RetiredSubsample:
    """The sampled rows, and exact sums over all the rows that they were drawn from."""

    def __init__(self, columns: int, loss: LossFunction):
        self._loss, self._columns = loss, columns
        self._fields = _LOGISTIC_FIELDS if loss.kind == LOGISTIC else _QUANTILE_FIELDS
        self._blocks = [np.empty((columns + len(self._fields), 0), np.uint32)]
        self._size, self._threshold = 0, 0.0
        self._draws = 0
        self._stream: np.random.Generator | None = None  # made when needed, as it is slow to import
        self.weighted_cross_products = np.zeros((columns, columns))  # Σ w·xxᵀ
        self.weighted_reward_products = np.zeros(columns)  # Σ w·y·x
        self.fourth_moments: Array | None = None  # of the rows retired while the log drifted
        self.unsampled = RetiredSums.empty(columns)  # rows from a state of format 1, which kept no subsample

    def __len__(self) -> int:
        return self._size

    def _table(self) -> Array:
        """Join the blocks drawn so far into one array of shape (columns + fields, rows)."""
        if len(self._blocks) > 1:
            self._blocks = [np.concatenate(self._blocks, axis=1)]
        return self._blocks[0]

    def _stored(self, field: str) -> Array:
        """Return a view of one field of every row, in its 32 bits."""
        return self._table()[self._columns + self._fields.index(field)]

    def _values(self, field: str) -> Array:
        """Return one field of every row, as doubles."""
        return _from_32_bits(self._stored(field))

    def _uniforms(self, count: int) -> Array:
        """Draw the next numbers of the fixed stream, which a reloaded state resumes by their count."""
        if self._stream is None:
            self._stream = np.random.Generator(np.random.PCG64(_SEED).advance(self._draws))
        self._draws += count
        return self._stream.random(count)

    def draw_from(self, fit: BlockFit, retiring: Array, block: BlockSums, is_drifting: bool) -> None:
        """Sample from the rows of `fit` that the mask `retiring` marks, and add their sums, `block`."""
        room = MOST_VALUES // (self._columns + len(self._fields))
        room = room if is_drifting else min(room, STEADY_ROWS[self._loss.kind])
        if self._size < room / 2:
            self._threshold = 0.0
        importance = _importance(self._loss, fit)
        drawn = np.flatnonzero(retiring & (self._uniforms(len(retiring)) * self._threshold < importance))
        is_summed = self._loss.kind == LOGISTIC and is_drifting and self._add_fourth_moments(fit, retiring)
        values = {
            "reward": fit.rows.reward[drawn],
            "weight": fit.rows.weight[drawn],
            "score": fit.score[drawn],
            "slope": fit.slope[drawn],
            "curvature": fit.curvature[drawn],
            "in_fourth_moments": np.full(len(drawn), is_summed),
            "importance": importance[drawn],
            "probability": importance[drawn] / np.maximum(importance[drawn], self._threshold),
        }
        table = np.concatenate([fit.rows.x.take(drawn, axis=1), [values[field] for field in self._fields]])
        self._blocks.append(_to_32_bits(table))
        self._size += len(drawn)
        self.weighted_cross_products += block.weighted_cross_products
        self.weighted_reward_products += block.weighted_reward_products
        if self._size > room:
            self._thin(room * (_STAYING_UNDER_DRIFT if is_drifting else _STAYING))

    def _add_fourth_moments(self, fit: BlockFit, retiring: Array) -> bool:
        """Add the retiring rows' fourth moments. Returns False if the columns are too many or too large."""
        x = fit.rows.x.compress(retiring, axis=1)
        if len(x) > MOST_COLUMNS or np.abs(x).max() > LARGEST_VALUE:
            return False
        added = fourth_moments(x, fit.rows.weight[retiring])
        self.fourth_moments = added if self.fourth_moments is None else self.fourth_moments + added
        return True

    def _thin(self, target: float) -> None:
        """Raise the threshold to where `target` rows are expected to stay, and drop rows to match."""
        importance, probability = self._values("importance"), self._values("probability")
        safe_until = np.sort(importance / probability)  # the threshold at which a row's probability falls
        # If the first k rows are at risk, the others stay, and the k share the places that are left.
        places = target - np.arange(self._size)[::-1]
        self._threshold = float((safe_until.cumsum()[places > 0] / places[places > 0]).min())
        lowered = np.minimum(probability, importance / self._threshold)
        self._stored("probability")[:] = _to_32_bits(lowered)
        self._blocks = [self._table().compress(self._uniforms(self._size) * probability < lowered, axis=1)]
        self._size = self._blocks[0].shape[1]

    def rows(self) -> SampledRows:
        """Unpack the sampled rows. Each stands for 1/π retired rows, for inclusion probability π."""
        x, score = _from_32_bits(self._table()[: self._columns]), self._values("score")
        rows = CentredRows(x, self._values("reward"), self._values("weight"), 1 / self._values("probability"))
        if self._loss.kind == LOGISTIC:
            slope, curvature = logistic_terms(score, rows.reward)
            return SampledRows(rows, score, slope, curvature, self._values("in_fourth_moments"))
        return SampledRows(rows, score, self._values("slope"), self._values("curvature"), np.zeros(len(self)))

    def add_column(self) -> None:
        """Add a last model column, which was 0 in every retired row."""
        self._blocks = [np.insert(self._table(), self._columns, 0, axis=0)]
        self._columns += 1
        self.weighted_cross_products = with_zero_column(self.weighted_cross_products, 0, 1)
        self.weighted_reward_products = with_zero_column(self.weighted_reward_products, 0)
        self.unsampled.add_column()
        if self._columns > MOST_COLUMNS:
            self.fourth_moments = None
        elif self.fourth_moments is not None:
            self.fourth_moments = np.pad(self.fourth_moments, (0, self._columns))

    def to_state(self) -> dict[str, Any]:
        """Return the saved form, in which the rows are compressed and written as Base64."""
        # The numbers' first bytes lie together, then their second bytes, and so on: that compresses best.
        table = self._table()
        by_byte = table.astype("<u4").view(np.uint8).reshape(*table.shape, 4).transpose(0, 2, 1)
        return {
            "rows": base64.b64encode(zlib.compress(by_byte.tobytes(), 1)).decode(),
            "threshold": self._threshold,
            "draws": self._draws,
            "totals": np.vstack([self.weighted_cross_products, self.weighted_reward_products]),
            "moments": self.fourth_moments,
            "unsampled": self.unsampled.to_state() if self.unsampled.totals.rows else None,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Load what `to_state` gave."""
        p = self._columns
        by_byte = np.frombuffer(zlib.decompress(base64.b64decode(state["rows"])), np.uint8)
        by_byte = by_byte.reshape(p + len(self._fields), 4, -1)
        self._blocks = [by_byte.transpose(0, 2, 1).copy().view("<u4")[..., 0].astype(np.uint32)]
        self._size, self._threshold = by_byte.shape[2], float(state["threshold"])
        self._draws, self._stream = int(state["draws"]), None
        totals = restored(state["totals"], like=np.empty((p + 1, p)))
        self.weighted_cross_products, self.weighted_reward_products = totals[:p], totals[p]
        if state["moments"] is not None:
            self.fourth_moments = np.array(state["moments"], dtype=float).reshape(-1, pair_count(p))
        if state["unsampled"]:
            self.unsampled = RetiredSums.from_state(state["unsampled"], p)
