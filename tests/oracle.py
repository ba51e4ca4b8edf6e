"""The model read literally, and brute force: slow, and independent of the package."""

import math
from functools import cache
from itertools import combinations, permutations


def travel_times(instance, task):
    """By worker row, for the available workers."""
    workers, tasks, times = instance.workers, instance.tasks, {}
    for worker in range(len(workers)):
        distance = math.hypot(workers.x[worker] - tasks.x[task], workers.y[worker] - tasks.y[task])
        time = distance / workers.speed[worker]
        in_time = tasks.publish[task] <= instance.now and instance.now + time < tasks.deadline[task]
        if in_time and distance <= workers.radius[worker] and may_go(instance, worker, task):
            times[worker] = time
    return times


def cell(column, row, default):
    return default if column is None else column[row]


def may_go(instance, worker, task):
    workers = instance.workers
    start, end = cell(workers.shift_start, worker, -math.inf), cell(workers.shift_end, worker, math.inf)
    skilled = cell(instance.tasks.skills, task, set()) <= cell(workers.skills, worker, set())
    return skilled and start <= instance.now < end


def work_times(instance, task, times):
    """The duration, and how long each member works, by rising travel time."""
    tasks, times = instance.tasks, sorted(times)
    least, most = cell(tasks.min_crew, task, 1), cell(tasks.max_crew, task, math.inf)
    if len(times) < least:
        return math.inf, [0.0] * len(times)
    starts = [max(time, times[least - 1]) for rank, time in enumerate(times) if rank < most]
    while starts[-1] >= (duration := (tasks.workload[task] + sum(starts)) / len(starts)):
        starts.pop()
    return duration, [duration - start for start in starts] + [0.0] * (len(times) - len(starts))


def reward(instance, task, times):
    tasks, finish = instance.tasks, instance.now + work_times(instance, task, times)[0]
    if finish > tasks.deadline[task]:
        return 0.0
    return max(
        0.0, tasks.max_reward[task] - tasks.penalty_rate[task] * max(0.0, finish - tasks.expected[task])
    )


def total(instance, task_rows):
    """The total reward of an assignment that gives each worker's task row, or -1."""
    times = [travel_times(instance, task) for task in range(len(instance.tasks))]
    members = [
        [times[task][w] for w, own in enumerate(task_rows) if own == task] for task in range(len(times))
    ]
    return sum(reward(instance, task, own) for task, own in enumerate(members))


def coalitions(instance, task):
    """Every set of available workers, with its reward."""
    times = travel_times(instance, task)
    subsets = (subset for size in range(len(times) + 1) for subset in combinations(times, size))
    return {frozenset(subset): reward(instance, task, [times[w] for w in subset]) for subset in subsets}


def optimum(instance):
    choices = [coalitions(instance, task) for task in range(len(instance.tasks))]

    @cache
    def best(task, busy):
        if task == len(choices):
            return 0.0
        return max(
            earned + best(task + 1, busy | team) for team, earned in choices[task].items() if not busy & team
        )

    return best(0, frozenset())


def payoff(instance, utility, task_rows, worker):
    """Of a worker in the profile that gives each worker's task row, or -1."""
    if (task := task_rows[worker]) < 0:
        return 0.0
    times = travel_times(instance, task)
    members = sorted((w for w, own in enumerate(task_rows) if own == task), key=lambda w: (times[w], w))

    def value(workers):
        return reward(instance, task, [times[w] for w in workers])

    if utility == "marginal":
        return value(members) - value(set(members) - {worker})
    if utility == "equal":
        return value(members) / len(members)
    if utility == "selfish":
        worked = work_times(instance, task, [times[w] for w in members])[1][members.index(worker)]
        return value(members) * worked / instance.tasks.workload[task]
    before = [order[: order.index(worker)] for order in permutations(members)]
    return sum(value((*others, worker)) - value(others) for others in before) / len(before)


def strategies(instance):
    tasks = range(len(instance.tasks))
    return [[-1, *(t for t in tasks if w in travel_times(instance, t))] for w in range(len(instance.workers))]


def is_equilibrium(instance, utility, task_rows):
    return all(
        payoff(instance, utility, (*task_rows[:worker], task, *task_rows[worker + 1 :]), worker)
        <= payoff(instance, utility, task_rows, worker) + 1e-9
        for worker, tasks in enumerate(strategies(instance))
        for task in tasks
    )
