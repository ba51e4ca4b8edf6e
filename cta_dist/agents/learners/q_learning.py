"""Independent Q-learning with one state. It never looks at a utility, only at what its choice brought."""

from dataclasses import dataclass

from cta_dist.agents.policy import Option, Turn
from cta_dist.arguments import check_number


@dataclass(frozen=True)
class QLearning:
    """Pick by a running mean of the payoff that each choice brought.

    Parameters
    ----------
    epsilon, decay
        After k turns it explores with the probability epsilon * decay**k.
    rate
        Of learning: Q(choice) += rate * (payoff - Q(choice)).

    Examples
    --------
    >>> from cta_dist import generate, solve
    >>> solve(generate(tasks=3, workers=6, side=3), policy=QLearning(), fixed_rounds=20).stats.rounds
    20
    """

    epsilon: float = 1.0
    rate: float = 0.3
    decay: float = 0.97

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_number(f"the {name} of q-learning", value, 0, 1)

    def __call__(self, turn: Turn) -> Option:
        memory = turn.memory
        last = turn.last
        q = memory.setdefault("q", {option.task: 0.0 for option in turn.options})
        if last and "choice" in memory:
            q[memory["choice"]] += self.rate * (last.payoff - q[memory["choice"]])
        turns = memory.get("turns", 0)
        if turn.random.random() < self.epsilon * self.decay**turns:
            option = turn.random.choice(turn.options)
        else:
            option = max(turn.options, key=lambda option: (q[option.task], option is turn.current))
        memory.update(choice=option.task, turns=turns + 1)
        return option
