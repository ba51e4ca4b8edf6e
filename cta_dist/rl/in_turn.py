"""The environment in which workers move one at a time, as they do under the token."""

from typing import Any

from pettingzoo import AECEnv

from cta_dist.rl.base import RepeatedGame


class InTurn(RepeatedGame, AECEnv):
    """Workers act in input order, and each sees the moves made before its own."""

    metadata = {"name": "cta_in_turn_v0", "render_modes": [], "is_parallelizable": False}  # noqa: RUF012

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._start(seed)
        self.rewards, self._cumulative_rewards = (
            dict.fromkeys(self.agents, 0.0),
            dict.fromkeys(self.agents, 0.0),
        )
        self.terminations, self.truncations = (
            dict.fromkeys(self.agents, False),
            dict.fromkeys(self.agents, False),
        )
        self.infos = {agent: {"illegal_action": False} for agent in self.agents}
        self._turn, self.agent_selection = 0, self.agents[0]

    def step(self, action: Any) -> None:
        self._check_running()
        agent = self.agent_selection
        if self.truncations[agent]:
            return self._was_dead_step(action)
        self._check_action(agent, action)
        self.infos[agent], self._cumulative_rewards[agent] = self._act(agent, action), 0.0
        if self._turn == 0:
            self._clear_rewards()
        self._turn = (self._turn + 1) % len(self.agents)
        if self._turn == 0:
            self.rewards, self.truncations = self._end_round()
            self._accumulate_rewards()
        self.agent_selection = self.agents[self._turn]
