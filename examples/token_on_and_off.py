"""Why the token is there: without it, workers answer the same state at once and undo each other's moves."""

from cta_dist import generate, solve

instance = generate(tasks=200, workers=300, side=25)

for token in ("regional", "global", "off"):
    result = solve(instance, "br", token=token, shards=4)
    stats = result.stats
    print(f"{token:8} reward {result.total_reward:7.1f} after {stats.rounds:3} rounds: {stats.stop}")
