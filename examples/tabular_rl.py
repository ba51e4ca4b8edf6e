"""Independent tabular learners in the PettingZoo environment, beside `br` and the bound."""

import numpy as np

from cta_dist import generate, solve
from cta_dist.rl import parallel_env

EPISODES, RATE = 2000, 0.1
instance = generate(tasks=20, workers=30, side=12, workload=(4, 14))
env, random = parallel_env(instance, rounds=1), np.random.default_rng(0)
legal = {agent: np.flatnonzero(seen["action_mask"]) for agent, seen in env.reset()[0].items()}
q = {agent: np.zeros(len(actions)) for agent, actions in legal.items()}

for episode in range(EPISODES + 1):
    epsilon = 0.5 * (1 - episode / EPISODES)  # the last episode explores nothing
    env.reset()
    picks = {a: random.integers(len(q[a])) if random.random() < epsilon else q[a].argmax() for a in q}
    rewards = env.step({agent: legal[agent][pick] for agent, pick in picks.items()})[1]
    for agent, pick in picks.items():
        q[agent][pick] += RATE * (rewards[agent] - q[agent][pick])

learned = env.result(bound=True)
print(f"learners {learned.total_reward:6.1f}")
print(f"br       {solve(instance, 'br').total_reward:6.1f}")
print(f"bound    {learned.upper_bound:6.1f}")
