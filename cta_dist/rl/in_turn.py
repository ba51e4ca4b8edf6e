"""The environment in which workers move one at a time, as they do under the token."""

from typing import Any

from pettingzoo import AECEnv

from cta_dist.rl.base import RepeatedGame


class InTurn(RepeatedGame, AECEnv):
    """A PettingZoo `AECEnv`. Workers act in input order, and each sees the moves made before its own.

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
    >>> env = rl.env(generate(2, 2, side=2), max_cycles=5)
    >>> env.reset(seed=0)
    >>> env.step(2)
    >>> env.profile, env.agent_selection
    ({'w0': 't1', 'w1': None}, 'w1')
    """

    metadata = {"name": "cta_in_turn_v0", "render_modes": [], "is_parallelizable": False}  # noqa: RUF012

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Make all agents idle, and give the first its turn."""
        self._start(seed)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos = {agent: {"illegal_action": False} for agent in self.agents}
        self._turn = 0
        self.agent_selection = self.agents[0]

    def step(self, action: Any) -> None:
        """Move the agent whose turn it is. Once it is truncated, its action must be None."""
        self._check_running()
        agent = self.agent_selection
        if self.truncations[agent]:
            return self._was_dead_step(action)
        self._check_action(agent, action)
        self.infos[agent] = self._act(agent, action)
        self._cumulative_rewards[agent] = 0.0
        if self._turn == 0:
            self._clear_rewards()
        self._turn = (self._turn + 1) % len(self.agents)
        if self._turn == 0:
            self.rewards, self.truncations = self._end_round()
            self._accumulate_rewards()
        self.agent_selection = self.agents[self._turn]
