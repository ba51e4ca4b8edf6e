"""Reward against the number of restarts. Restart k is the same game however many there are."""

from cta_dist import generate, solve

instance = generate(tasks=100, workers=150, side=18)
result = solve(instance, "br-sa", restarts=32, bound=True)
rewards = [restart.reward for restart in result.stats.restarts]

for count in (1, 2, 4, 8, 16, 32):
    best = max(rewards[:count])
    print(f"{count:2} restarts: {best:7.1f}, {best / result.upper_bound:.1%} of the bound")
