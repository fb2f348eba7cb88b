"""What each claim must show. The paper gives no thresholds, and ours are not a preregistration.

The first four were set with the paper's tables and our replication of them in view, but before the studies of
the theorems were first run. Their values have not changed since. However, some claims' statistics, scenarios
and inclusion in the count were revised after their results had been seen. The limits on a tolerance were also
set with the results in view, and can only withdraw agreement.
"""

# Coverage this far from the level has not reached it. Our own intervals are held to the same bar.
COVERAGE_SHORTFALL = 0.015
# Lengths this many times another are "much wider".
MUCH_WIDER = 1.5
# Variances or lengths within this share of each other are "the same", or "comparable".
SAME = 0.1
# A distribution this far from the limit has not reached it. It is half the distance between sqrt-IPW's limits
# for equal and for unequal arms at ε = 0.02.
FAR = 0.06

# A wider tolerance is too noisy to give agreement: for a coverage, and as a share of any other number.
WIDEST_FOR_COVERAGE, WIDEST_SHARE = 0.05, 0.1
