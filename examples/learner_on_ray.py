"""Workers that learn from their pay alone. Their memories live in Ray actors, and come back at the end."""

from cta_actors import RayEngine
from cta_dist import Turn, generate, solve
from cta_dist.policies import Option


def win_stay_lose_shift(turn: Turn) -> Option:
    """Stay if the last round paid more than usual; otherwise try something else, ever more rarely."""
    pay = turn.last.payout if turn.last else 0.0
    usual = turn.memory["usual pay"] = 0.9 * turn.memory.get("usual pay", 0.0) + 0.1 * pay
    if pay > 0.8 * usual or turn.random.random() > 20 / turn.round:
        return turn.current
    return turn.random.choice(turn.options)


instance = generate(tasks=60, workers=100, side=20)
options = {"policy": win_stay_lose_shift, "fixed_rounds": 100, "shards": 2, "bound": True}

on_ray, local = solve(instance, engine=RayEngine(), **options), solve(instance, **options)
print(f"reward {on_ray.total_reward:.1f} of at most {on_ray.upper_bound:.1f}")
print("worker w0 remembers", on_ray.memories["w0"])
print("the same in one process:", (local.profile, local.memories) == (on_ray.profile, on_ray.memories))
