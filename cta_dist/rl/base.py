"""What both environments share: the spaces, the profile, and what agents see of it."""

from numbers import Integral
from typing import Any

import numpy as np
from gymnasium import spaces

from cta_dist.agents.sharing import Sharing
from cta_dist.agents.strategic import Game
from cta_dist.answers.result import Result
from cta_dist.errors import InputError
from cta_dist.model.instance import Instance
from cta_dist.solving.evaluate import evaluate

Observation = dict[str, np.ndarray]


class RepeatedGame:
    """Agents are the workers. Action 0 is idle, and action k the k-th task. All start idle.

    After each of `rounds` rounds, every agent is rewarded with its payoff under `utility`.
    """

    render_mode: str | None = None
    possible_agents: list[str]
    agents: list[str]
    observation_spaces: dict[str, Any]
    action_spaces: dict[str, Any]
    _strategies: tuple[str | None, ...]  # by action
    _legal: dict[str, list[int]]

    def __init__(self, instance: Instance, *, utility: Sharing = "marginal", rounds: int = 10) -> None:
        self.game, self._utility, self._rounds = Game(instance, utility=utility), utility, rounds
        if not isinstance(rounds, Integral) or rounds < 1:
            raise InputError(f"rounds {rounds!r}: it should be a whole number of at least 1")
        if not self.game.workers:
            raise InputError("an environment needs at least one worker")
        self.possible_agents, self.agents = list(self.game.workers), list[str]()
        self._strategies = (None, *self.game.tasks)
        action_of, count = (
            {task: action for action, task in enumerate(self._strategies)},
            len(self._strategies),
        )
        self._legal = {
            w: [0, *map(action_of.__getitem__, self.game.tasks_of(w))] for w in self.possible_agents
        }
        self.state_space = spaces.Box(0, len(self.possible_agents), (count,), np.float32)
        seen = spaces.Box(0, len(self.possible_agents), (2 * count,), np.float32)
        space = spaces.Dict(observation=seen, action_mask=spaces.Box(0, 1, (count,), np.int8))
        self.observation_spaces = dict.fromkeys(self.possible_agents, space)
        self.action_spaces = {agent: spaces.Discrete(count) for agent in self.possible_agents}
        self._clear()

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def observe(self, agent: str) -> Observation:
        """How many have each action, then a 1 at its own; and a mask of the actions open to it."""
        own, mask = np.zeros_like(self._counts), np.zeros(len(self._counts), np.int8)
        own[self._actions[agent]], mask[self._legal[agent]] = 1, 1
        return {"observation": np.append(self._counts, own), "action_mask": mask}

    def state(self) -> np.ndarray:
        """How many agents have each action."""
        return self._counts.copy()

    @property
    def profile(self) -> dict[str, str | None]:
        return {agent: self._strategies[action] for agent, action in self._actions.items()}

    def result(self, *, bound: bool = False) -> Result:
        """The present profile, as `evaluate` reports it."""
        return evaluate(self.game.instance, self.profile, utility=self._utility, bound=bound)

    def render(self) -> None:
        """There is no picture; plot `result()` instead."""

    def close(self) -> None:
        """It holds nothing to release."""

    def _clear(self) -> None:
        self._actions, self._round = dict.fromkeys(self.possible_agents, 0), 0
        self._counts = np.zeros(len(self._strategies), np.float32)
        self._counts[0] = len(self._actions)

    def _start(self, seed: int | None) -> None:
        """The game has no chance in it, so a seed serves only the sampling of actions."""
        self._clear()
        self.agents = list(self.possible_agents)
        for number, space in enumerate(self.action_spaces.values() if seed is not None else ()):
            space.seed((seed or 0) * len(self.agents) + number)

    def _check_action(self, agent: str, action: Any) -> None:
        if agent not in self._actions:
            raise InputError(f"there is no agent {agent!r}")
        is_whole = np.ndim(action) == 0 and np.asarray(action).dtype.kind in "iu"
        if not is_whole or not 0 <= action < len(self._counts):
            raise InputError(f"agent {agent}: {action!r} is not an action from 0 to {len(self._counts) - 1}")

    def _check_running(self) -> None:
        if not self.agents:
            raise InputError("no episode is under way: call reset() first")

    def _act(self, agent: str, action: int) -> dict[str, Any]:
        """Returns the agent's info. A task that is masked counts as idle."""
        is_illegal = action not in self._legal[agent]
        self._counts[self._actions[agent]] -= 1
        self._actions[agent] = 0 if is_illegal else int(action)
        self._counts[self._actions[agent]] += 1
        return {"illegal_action": is_illegal}

    def _end_round(self) -> tuple[dict[str, float], dict[str, bool]]:
        """The rewards and the truncations."""
        self._round += 1
        return self.game.payoffs(self.profile), dict.fromkeys(self.agents, self._round >= self._rounds)
