"""The built-in utilities and rules of payout. It loads no kernel, so that options can be checked without."""

RULES = {
    "utility": ("marginal", "selfish", "equal", "shapley"),
    "payout": ("workload", "equal", "shapley", "market"),
}

MARGINAL, SELFISH, EQUAL = range(3)
COMPILED = {"marginal": MARGINAL, "selfish": SELFISH, "workload": SELFISH, "equal": EQUAL}
