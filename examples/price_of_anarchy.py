"""How much the worst and the best equilibrium lose under each utility, over small instances."""

from statistics import median

from cta_dist import CoalitionView, equilibria, generate


def less_travel(coalition: CoalitionView, worker: str) -> float:
    """An equal share, less 2 for each hour on the road."""
    return coalition.reward / len(coalition.members) - 2 * coalition.travel_time(worker)


instances = [generate(tasks=4, workers=6, side=5, seed=seed) for seed in range(9)]
utilities = {name: name for name in ("marginal", "selfish", "equal", "shapley")} | {"own": less_travel}

print("utility   equilibria  anarchy  stability (medians)")
for name, utility in utilities.items():
    found = [each for instance in instances if (each := equilibria(instance, utility=utility))]
    anarchy = median(each.price_of_anarchy for each in found)
    stability = median(each.price_of_stability for each in found)
    print(f"{name:9} {median(map(len, found)):10.1f} {anarchy:8.3f} {stability:10.3f}")
