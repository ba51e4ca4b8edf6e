"""Solve a generated city in process and on Ray, and check the answer."""

from cta_actors import RayEngine
from cta_dist import generate, solve, verify

instance = generate(tasks=500, workers=800, side=40)

for method in ("greedy", "br", "br-sa"):
    print(f"{method:7} {solve(instance, method).total_reward:8.1f}")

result = solve(instance, engine=RayEngine(), shards=2)
print(f"guided  {result.total_reward:8.1f}, within {result.gap:.3%} of the optimum")
print("checked:", ", ".join(verify(instance, result)))
print(result.workers_frame().head())
