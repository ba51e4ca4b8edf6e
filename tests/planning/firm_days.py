"""Small days with random mixes of a firm's rules, and their optimum by a brute force of its own."""

import math
from itertools import combinations, pairwise, permutations, product

import numpy as np

from cta_dist.model.instance import Instance, Tasks, Workers
from cta_dist.model.shifts import by_shift, by_worker
from tests.oracle import cell
from tests.planning.days import with_roads

RULES = (
    *("required", "latest_start", "windows", "roles", "assigned_to", "after", "no deadline", "shifts"),
    *("end", "break", "max_duration", "max_tasks", "travel_cost", "shift_cost", "lateness", "roads"),
)
HOURS = 10.0


def objects(values):
    return np.fromiter(values, object)


def firm_day(seed, workers, tasks, fixed_crews=False, rules=None):
    """A day and the options to plan it with. The seed picks the `rules`, unless they are given."""
    random = np.random.default_rng(seed)
    share = random.choice([0.2, 0.5, 0.8])
    rules = rules or {rule for rule in RULES if random.random() < share}
    now = float(random.choice([0, 100.5]))
    shifts = _shifts(random, rules, workers, now)
    day = Instance(shifts, _tasks(random, rules, tasks, now, sorted(set(shifts.id)), fixed_crews), now=now)
    day = with_roads(day, random) if "roads" in rules and seed % 2 else day
    options = {"return_home": bool(random.integers(2)), "max_lateness_cost": 2.0 * ("lateness" in rules)}
    return by_worker(day), options


def _some(random, chance, values, neutral):
    return np.where(random.random(len(values)) < chance, values, neutral)


def _shifts(random, rules, count, now):
    def uniform(low, high):
        return random.uniform(low, high, count)

    names = [f"w{row}" for row in range(count)]
    start = now + uniform(-1, 2)
    end = now + uniform(HOURS - 2, HOURS + 2)
    for row in range(1, count, 3) if "shifts" in rules else ():
        names[row] = names[row - 1]
        end[row - 1] = now + random.uniform(4, 6)
        start[row] = end[row - 1] + random.choice([0, 1])
    columns = {"shift_start": start, "shift_end": end}
    columns["skills"] = objects(frozenset(s for s in "abc" if random.random() < 0.6) for _ in names)
    if "end" in rules:
        columns["end_x"] = _some(random, 0.6, uniform(0, 3), np.nan)
        columns["end_y"] = columns["end_x"] * 0 + uniform(0, 3)
    if "break" in rules:
        columns["break_length"] = _some(random, 0.6, uniform(0.3, 1.2), 0.0)
        columns["break_start"] = start + uniform(0, 4)
        room = columns["break_length"] + _some(random, 0.6, uniform(0, 3), 0.0)
        columns["break_end"] = columns["break_start"] + room
    if "max_duration" in rules:
        columns["max_duration"] = _some(random, 0.7, uniform(2, 7), np.inf)
    if "max_tasks" in rules:
        columns["max_tasks"] = _some(random, 0.7, np.floor(uniform(1, 4)), np.inf)
    if "travel_cost" in rules:
        columns["travel_cost"] = uniform(0, 5)
    if "shift_cost" in rules:
        columns["shift_cost"] = _some(random, 0.8, uniform(0, 14), 0.0)
    return Workers(objects(names), uniform(0, 3), uniform(0, 3), uniform(2.5, 6), uniform(1.5, 4), **columns)


def _tasks(random, rules, count, now, workers, fixed_crews):
    def uniform(low, high):
        return random.uniform(low, high, count)

    def lists(chance, draw):
        return objects(tuple(draw(row)) if random.random() < chance else () for row in range(count))

    def windows(row):
        edges = publish[row] + np.cumsum(random.uniform(0, 1.5, 4))
        return [(float(edges[0]), float(edges[1])), (float(edges[2]), float(edges[3]))]

    def predecessors(row):
        near = range(max(row - 3, 0), row)
        return [f"t{other}" for other in random.permutation(near)[: random.choice([1, 1, 2])]]

    publish = now + uniform(-1, HOURS - 4)
    expected = publish + uniform(1, 4)
    crew = random.choice([1, 1, 2], count)
    columns = {
        "publish": publish,
        "expected": expected,
        "deadline": _some(
            random, 0.6 * ("no deadline" in rules), expected + np.inf, expected + uniform(0, 4)
        ),
        "workload": uniform(0.3, 1.8),
        "max_reward": _some(random, 0.9, uniform(1, 15), 0.0),
        "penalty_rate": uniform(-3, 6).clip(0),
        "min_crew": crew,
        "max_crew": crew + (0.0 if fixed_crews else random.choice([0, 0, 1, np.inf], count)),
        "skills": objects(
            frozenset(own) for own in lists(0.2, lambda _: [str(random.choice(["a", "b or c"]))])
        ),
    }
    if "required" in rules:
        columns["required"] = random.random(count) < 0.4
    if "latest_start" in rules:
        columns["latest_start"] = _some(random, 0.5, publish + uniform(-0.5, 3).clip(0), np.inf)
    if "windows" in rules:
        columns["windows"] = lists(0.5, windows)
    if "roles" in rules:
        columns["roles"] = lists(0.6, lambda row: random.choice(["a", "b", "a or c"], crew[row]).tolist())
    if "assigned_to" in rules:
        most = np.minimum(columns["max_crew"], 2).astype(int)
        columns["assigned_to"] = lists(
            0.3, lambda row: random.permutation(workers)[: random.integers(1, most[row] + 1)].tolist()
        )
    if "after" in rules:
        columns["after"] = lists(0.5, predecessors)
        columns["min_gap"] = _some(random, 0.6, uniform(-3, 1.5), 0.0)
        columns["max_gap"] = columns["min_gap"] + _some(random, 0.6, uniform(-0.5, 3).clip(0), np.inf)
    return Tasks(objects(f"t{row}" for row in range(count)), uniform(0, 3), uniform(0, 3), **columns)


def best_firm_day(instance, return_home, max_lateness_cost):
    """The best required count, net and travel, over all crews of fixed size, orders and places of breaks."""
    force = _BruteForce(by_shift(instance), return_home, max_lateness_cost)
    tasks = range(len(instance.tasks))
    scores = []
    for crews in product(*([(), *force.crews(task)] for task in tasks)):
        served = [task for task in tasks if crews[task]]
        orders = {
            tuple(tuple(task for task in order if shift in crews[task]) for shift in force.shifts)
            for order in permutations(served)
        }
        for routes in orders:
            for breaks in product(*map(force.places_of_break, force.shifts, routes)):
                scores += force.score(served, routes, breaks)
    return max(scores, key=lambda score: (score[0], round(score[1], 9), -score[2]))


class _BruteForce:
    def __init__(self, day, return_home, max_lateness_cost):
        self.day = day
        self.workers = day.workers
        self.tasks = day.tasks
        self.shifts = range(len(day.workers))
        self.return_home = return_home
        self.max_lateness_cost = max_lateness_cost
        self.after = [[int(name[1:]) for name in cell(day.tasks.after, t, ())] for t in range(len(day.tasks))]
        self.roads = {}
        if day.travel_times:
            out, on, first = day.travel_times, day.onward_times, len(day.workers)
            self.roads = dict(zip(zip(out.worker, out.task + first, strict=True), out.time, strict=True))
            self.roads |= zip(zip(on.task + first, on.destination, strict=True), on.time, strict=True)

    def crews(self, task):
        workers, tasks = self.workers, self.tasks

        def meets(shift, need):
            return bool(set(need.split(" or ")) & workers.skills[shift])

        able = [
            shift
            for shift in self.shifts
            if math.dist((workers.x[shift], workers.y[shift]), (tasks.x[task], tasks.y[task]))
            <= workers.radius[shift]
            and all(meets(shift, need) for need in tasks.skills[task])
        ]
        for crew in combinations(able, tasks.min_crew[task]):
            is_seated = any(
                all(map(meets, order, cell(tasks.roles, task, ()))) for order in permutations(crew)
            )
            if is_seated and set(cell(tasks.assigned_to, task, ())) <= set(workers.id[list(crew)]):
                yield crew

    def places_of_break(self, shift, route):
        """Before the journey to a task, before the task, and so on, to after the last journey."""
        return range(2 * len(route) + 2) if route and cell(self.workers.break_length, shift, 0) else [None]

    def legs(self, shift, route):
        workers, tasks = self.workers, self.tasks
        home = workers.x[shift], workers.y[shift]
        has_end = not math.isnan(cell(workers.end_x, shift, math.nan))
        end = (workers.end_x[shift], workers.end_y[shift]) if has_end else home
        if self.roads:
            places = [shift, *(len(workers) + task for task in route), shift]
            legs = [self.roads.get(pair, math.inf) for pair in pairwise(places)]
        else:
            places = [home, *((tasks.x[task], tasks.y[task]) for task in route), end]
            legs = [math.dist(*pair) / workers.speed[shift] for pair in pairwise(places)]
        return legs if has_end or self.return_home else [*legs[:-1], 0.0]

    def score(self, served, routes, breaks):
        """A list of one score, or of none if a rule is broken."""
        workers, tasks = self.workers, self.tasks
        used = [shift for shift in self.shifts if routes[shift]]
        legs = {shift: self.legs(shift, routes[shift]) for shift in used}
        if any(len(routes[shift]) > cell(workers.max_tasks, shift, math.inf) for shift in used):
            return []
        if any(other not in served for task in served for other in self.after[task]):
            return []
        if (finish := self.finishes(served, routes, breaks, legs)) is None:
            return []
        late = {task: max(0.0, finish[task] - tasks.expected[task]) for task in served}
        required = [task for task in served if cell(tasks.required, task, False)]
        net = -self.max_lateness_cost * max(late.values(), default=0.0)
        for task in served:
            reward = tasks.max_reward[task] - tasks.penalty_rate[task] * late[task]
            if reward <= 0 and task not in required and not any(task in own for own in self.after):
                return []
            net += reward if task in required else max(reward, 0.0)
        for shift in used:
            net -= cell(workers.shift_cost, shift, 0) + cell(workers.travel_cost, shift, 0) * sum(legs[shift])
        return [(len(required), net, sum(map(sum, legs.values())))]

    def finishes(self, served, routes, breaks, legs):
        """Raise all times until no rule asks for more; None if they pass a limit, or rise for ever."""
        workers, tasks = self.workers, self.tasks
        length = {task: tasks.workload[task] / tasks.min_crew[task] for task in served}
        start = {task: tasks.publish[task] for task in served}
        depart = {shift: max(self.day.now, workers.shift_start[shift]) for shift in legs}
        for _ in range(20):
            before = [*start.values(), *depart.values()]
            for shift in legs:
                if (
                    end := self.walk(shift, routes[shift], breaks[shift], legs[shift], depart, start, length)
                ) > (workers.shift_end[shift]):
                    return None
                depart[shift] = max(depart[shift], end - cell(workers.max_duration, shift, math.inf))
            for task in served:
                for other in self.after[task]:
                    start[task] = max(start[task], start[other] + length[other] + tasks.min_gap[task])
                    start[other] = max(start[other], start[task] - tasks.max_gap[task] - length[other])
                windows = cell(tasks.windows, task, ()) or [(-math.inf, math.inf)]
                start[task] = min(
                    (max(start[task], a) for a, b in windows if start[task] <= b), default=math.inf
                )
                last = min(cell(tasks.latest_start, task, math.inf), tasks.deadline[task] - length[task], 1e9)
                if start[task] > last:
                    return None
            if all(
                new - old < 1e-11
                for new, old in zip([*start.values(), *depart.values()], before, strict=True)
            ):
                return {task: start[task] + length[task] for task in served}
        return None

    def walk(self, shift, route, place, legs, depart, start, length):
        """Raise the starts along one route, and return its end."""
        workers = self.workers
        time = depart[shift]
        for step in range(2 * len(route) + 2):
            if step == place:
                rest = workers.break_start[shift] if step == 0 else max(time, workers.break_start[shift])
                if rest + workers.break_length[shift] > workers.break_end[shift] + 1e-11:
                    return math.inf
                if step <= 2 * len(route):
                    time = max(time, rest + workers.break_length[shift])
            if step % 2 == 0:
                time += legs[step // 2]
            elif step < 2 * len(route):
                task = route[step // 2]
                start[task] = max(start[task], time)
                time = start[task] + length[task]
        return time
