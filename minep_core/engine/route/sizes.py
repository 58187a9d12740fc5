"""The sizes at which minep changes its algorithm, each with its reason."""

# Players. A row counts if it is the player's own, or is shared and binds the player.

#: With this many rows, keeping a linear program warm is quicker than building each problem anew.
MANY_ROWS = 20
#: From here on a solve outlasts the Python around it. Such players answer in pairs, in threads.
LARGE_ROWS = 500
#: With fewer dense coefficients on rivals, posing a proximal response costs little anyway.
FOLLOWED_ENTRIES = 20_000

# Rounds

#: N similar players need about N^2 rounds in a fixed order. More than this play in a random one.
CROWD = 10

# Solving all first-order conditions at once

#: Sweeps leave continuous variables off by about the root of eps. Up to this many are then solved
#: for. For more, a few further sweeps are cheaper.
FEW_CONTINUOUS = 400
#: Beyond either, one solve may cost as much as all the rounds of a run, so rounds go first.
COSTLY_ROWS, COSTLY_ENTRIES = 2000, 1_000_000
#: Beyond any of these, the factorisations would not fit into memory or time, and none is tried.
MOST_ROWS, MOST_CONTINUOUS, MOST_ENTRIES = 50_000, 200_000, 20_000_000
#: A user who allows more regret than this, or any rel_eps, has not asked for a costly last digit.
FINE_EPS = 1e-6

# The complete search

#: Cuts need a variable and rows for each product, and no master problem with more is solved.
MOST_PRODUCTS = 300_000
