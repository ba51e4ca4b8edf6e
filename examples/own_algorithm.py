"""An algorithm of your own against ours, in a grid of instances and seeds."""

from cta_dist import Game, experiment


def richest_first(game: Game) -> dict[str, str]:
    """The task that can earn most goes first, and takes the nearest free workers while they add to it."""
    profile: dict[str, str] = {}
    for task in sorted(game.tasks, key=lambda task: -game.value(task, game.workers_of(task))):
        free = [worker for worker in game.workers_of(task) if worker not in profile]
        most = game.value(task, free)
        size = next(size for size in range(len(free) + 1) if game.value(task, free[:size]) >= most)
        profile |= dict.fromkeys(free[:size], task)
    return profile


found = experiment(
    methods=[richest_first, "greedy", "br", "guided"],
    instances=[{"name": "town", "generate": {"tasks": 60, "workers": [60, 120], "side": 20}}],
    seeds=3,
)
print(found)
