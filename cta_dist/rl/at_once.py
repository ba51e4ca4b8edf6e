"""The environment in which all workers move at once, as they do without the token."""

from collections.abc import Mapping
from typing import Any

from pettingzoo import ParallelEnv

from cta_dist.arguments import check_type
from cta_dist.rl.base import Observation, RepeatedGame


class AtOnce(RepeatedGame, ParallelEnv):
    """A PettingZoo `ParallelEnv`. A step is a round; an agent that is given no action stays where it is.

    Parameters
    ----------
    instance
        Its workers are the agents. Action 0 is idle, and action k its k-th task.
    utility
        Each agent's reward after a round: "marginal", "selfish", "equal", "shapley" or a function.
    rounds
        After so many (10), the episode is truncated.
    max_cycles
        PettingZoo's name for `rounds`.
    render_mode
        None, since there is no picture; plot `result()` instead.

    Examples
    --------
    >>> from cta_dist import generate, rl
    >>> env = rl.parallel_env(generate(2, 2, side=2), max_cycles=5)
    >>> observations, infos = env.reset(seed=0)
    >>> observations, rewards, terminations, truncations, infos = env.step({"w0": 2})
    >>> env.profile, env.state().tolist()
    ({'w0': 't1', 'w1': None}, [1.0, 0.0, 1.0, 2.0, 0.0])
    """

    metadata = {"name": "cta_at_once_v0", "render_modes": []}  # noqa: RUF012

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, dict[str, Any]]]:
        """Make all agents idle, and return their observations and infos."""
        self._start(seed)
        return self._observations(), {agent: {"illegal_action": False} for agent in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        """Play a round, and return observations, rewards, terminations, truncations and infos."""
        self._check_running()
        check_type("actions", actions, Mapping, "a mapping from agents to actions")
        for agent, action in actions.items():
            self._check_action(agent, action)
        infos = {agent: self._act(agent, actions.get(agent, self._actions[agent])) for agent in self.agents}
        rewards, truncations = self._end_round()
        observations = self._observations()
        self.agents = [agent for agent in self.agents if not truncations[agent]]
        return observations, rewards, dict.fromkeys(rewards, False), truncations, infos

    def _observations(self) -> dict[str, Observation]:
        return {agent: self.observe(agent) for agent in self.agents}
