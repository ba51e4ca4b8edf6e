"""The environment in which all workers move at once, as they do without the token."""

from collections.abc import Mapping
from typing import Any

from pettingzoo import ParallelEnv

from cta_dist.arguments import check_type
from cta_dist.rl.base import Observation, RepeatedGame


class AtOnce(RepeatedGame, ParallelEnv):
    """A step is a round. An agent that is given no action stays where it is."""

    metadata = {"name": "cta_at_once_v0", "render_modes": []}  # noqa: RUF012

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, dict[str, Any]]]:
        self._start(seed)
        return self._observations(), {agent: {"illegal_action": False} for agent in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        self._check_running()
        check_type("actions", actions, Mapping, "a mapping from agents to actions")
        for agent, action in actions.items():
            self._check_action(agent, action)
        infos = {agent: self._act(agent, actions.get(agent, self._actions[agent])) for agent in self.agents}
        (rewards, truncations), observations = self._end_round(), self._observations()
        self.agents = [agent for agent in self.agents if not truncations[agent]]
        return observations, rewards, dict.fromkeys(rewards, False), truncations, infos

    def _observations(self) -> dict[str, Observation]:
        return {agent: self.observe(agent) for agent in self.agents}
