"""What both environments share: the spaces, the profile, and what agents see of it."""

from copy import deepcopy
from numbers import Integral
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from cta_dist.agents.sharing import Sharing
from cta_dist.agents.strategic import Game
from cta_dist.answers.result import Result
from cta_dist.errors import InputError
from cta_dist.model.instance import Instance
from cta_dist.solving.evaluate import evaluate

Observation = dict[str, np.ndarray]

_DEFAULT_ROUNDS = 10


class RepeatedGame:
    """Agents are the workers. Action 0 is idle, and action k the k-th task. All start idle.

    After each of `max_cycles` rounds, every agent is rewarded with its payoff under `utility`.
    """

    render_mode: str | None = None
    possible_agents: list[str]
    agents: list[str]
    observation_spaces: dict[str, Any]
    action_spaces: dict[str, Any]
    _strategies: tuple[str | None, ...]  # by action
    _legal: dict[str, list[int]]

    def __init__(
        self,
        instance: Instance,
        *,
        utility: Sharing = "marginal",
        rounds: int | None = None,
        max_cycles: int | None = None,
        render_mode: None = None,
    ) -> None:
        self.game = Game(instance, utility=utility)
        self.max_cycles = _rounds_of(rounds, max_cycles)
        if render_mode is not None:
            raise InputError(f"render_mode {render_mode!r}: it can only be None; plot result() instead")
        if not self.game.workers:
            raise InputError("an environment needs at least one worker")
        self.possible_agents = list(self.game.workers)
        self.agents = []
        self.np_random = np.random.default_rng()  # for wrappers, such as SuperSuit's
        self._utility = utility
        self._strategies = (None, *self.game.tasks)
        action_of = {task: action for action, task in enumerate(self._strategies)}
        self._legal = {
            agent: [0, *(action_of[task] for task in self.game.tasks_of(agent))]
            for agent in self.game.workers
        }
        self._make_spaces(len(self.possible_agents), len(self._strategies))
        self._clear()

    def __copy__(self) -> Self:
        """It plays on by itself, and shares only the game."""
        return deepcopy(self, {id(self.game): self.game})

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def observe(self, agent: str) -> Observation:
        """How many have each action, then a 1 at its own; and a mask of the actions open to it."""
        own = np.zeros_like(self._counts)
        own[self._actions[agent]] = 1
        mask = np.zeros(len(self._counts), np.int8)
        mask[self._legal[agent]] = 1
        return {"observation": np.append(self._counts, own), "action_mask": mask}

    def state(self) -> np.ndarray:
        """How many agents have each action, then the action of each of `possible_agents`."""
        return np.append(self._counts, np.fromiter(self._actions.values(), np.float32))

    @property
    def profile(self) -> dict[str, str | None]:
        """Each agent's present task, or None."""
        return {agent: self._strategies[action] for agent, action in self._actions.items()}

    def result(self, *, bound: bool = False) -> Result:
        """The present profile, as `evaluate` reports it; with `bound`, also its gap to a proven bound."""
        return evaluate(self.game.instance, self.profile, utility=self._utility, bound=bound)

    def render(self) -> None:
        """There is no picture; plot `result()` instead."""

    def close(self) -> None:
        """It holds nothing to release."""

    def _make_spaces(self, agents: int, actions: int) -> None:
        most = np.repeat(np.array([agents, actions], np.float32), [actions, agents])
        self.state_space = spaces.Box(np.zeros_like(most), most)
        seen = spaces.Box(0, agents, (2 * actions,), np.float32)
        space = spaces.Dict(observation=seen, action_mask=spaces.Box(0, 1, (actions,), np.int8))
        self.observation_spaces = dict.fromkeys(self.possible_agents, space)
        self.action_spaces = {agent: spaces.Discrete(actions) for agent in self.possible_agents}
        # Seeding a space replaces its generator, which shows that the user has done so.
        self._our_generators = {agent: space.np_random for agent, space in self.action_spaces.items()}

    def _clear(self) -> None:
        self._actions = dict.fromkeys(self.possible_agents, 0)
        self._round = 0
        self._counts = np.zeros(len(self._strategies), np.float32)
        self._counts[0] = len(self._actions)

    def _start(self, seed: int | None) -> None:
        """The game has no chance in it, so a seed serves wrappers, and action spaces without their own."""
        self._clear()
        self.agents = list(self.possible_agents)
        if seed is None:
            return
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed {seed!r}: it should be a whole number from 0")
        self.np_random = np.random.default_rng(seed)
        for number, (agent, space) in enumerate(self.action_spaces.items()):
            if space.np_random is self._our_generators[agent]:
                space.seed(int(seed) * len(self.agents) + number)
                self._our_generators[agent] = space.np_random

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
        return self.game.payoffs(self.profile), dict.fromkeys(self.agents, self._round >= self.max_cycles)


def _rounds_of(rounds: int | None, max_cycles: int | None) -> int:
    given = {"rounds": rounds, "max_cycles": max_cycles}
    for name, count in given.items():
        if count is not None and (not isinstance(count, Integral) or count < 1):
            raise InputError(f"{name} {count!r}: it should be a whole number of at least 1")
    if rounds and max_cycles and rounds != max_cycles:
        raise InputError("max_cycles is PettingZoo's name for rounds: give only one")
    return int(rounds or max_cycles or _DEFAULT_ROUNDS)
