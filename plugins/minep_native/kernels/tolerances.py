"""The tolerances on which the kernels' bounds and points rest.

They stand here and not in the core, since compiled code is renewed only when this package changes.
"""

ROUNDOFF = 2.0**-53
#: Of one value: the rounding of the few operations that make it up.
FEW_ROUNDINGS = 1e-15
#: Of the sizes of a sum's terms in the search over items: about 900 roundings.
SUM_NOISE = 1e-13
#: Of a range's ends or a dominance test's sum: far more than their rounding, so nothing is lost.
PADDING = 1e-9
#: Of a row's continuous terms: by this an incumbent may miss the row. The core forgives more.
ROW_SLACK = 1e-12
