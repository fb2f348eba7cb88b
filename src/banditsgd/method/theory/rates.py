"""The powers of t that bound the Bahadur remainder in linear regression."""

FIRST_TERM_FLOOR = -0.25  # Section F.1: E‖R₁‖² ≥ C·t^-½


def remainder_exponent(alpha: float) -> float:
    """The slowest of t^(½ − α), t^(−α/4) and t^(α − 1). It is least, −0.2, at α = 0.8."""
    return max(0.5 - alpha, -alpha / 4, alpha - 1)
