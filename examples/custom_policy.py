"""A policy of your own: workers who dislike travel. It runs unchanged in process and on Ray."""

from cta_actors import RayEngine
from cta_dist import LocalEngine, Turn, generate, solve
from cta_dist.policies import BestResponse, Option


def homebody(turn: Turn) -> Option:
    """Of the moves worth at least half the best one, take the shortest journey."""
    good = [option for option in turn.improving if option.utility >= turn.best.utility / 2]
    return min(good, key=lambda option: option.travel_time, default=turn.current)


instance = generate(tasks=200, workers=300, side=25)
half_and_half = {homebody: 0.5, BestResponse(): 0.5}

for engine in (LocalEngine(), RayEngine()):
    result = solve(instance, policy=half_and_half, shards=2, engine=engine)
    print(f"{engine.name:5} reward {result.total_reward:.2f}, equilibrium {result.equilibrium}")
