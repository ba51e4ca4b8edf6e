"""Users' modules of many kinds, and the day on which their answers are plain to see."""

import importlib
import sys
from contextlib import contextmanager
from textwrap import dedent

from cta_dist import generate, solve
from tests.support import on_a_line

# A worker who minds travel at a cost of 2 takes the near task for 10; at no cost, the far one for 12.
NEAR_AND_FAR = on_a_line([0], [(1, 10, 10, 1, 10, 0), (4, 10, 10, 1, 12, 0)])
DAY = generate(60, 16, side=20, period=8, radius=15, speed=25, workload=(2, 5), crew=(1, 3))

SETTINGS = """
    COST = 0
    def cost(hours):
        return COST * hours
    class Rates:
        cost = 0
"""
_TIRED = "def tired(coalition, worker):\n    {}\n    return coalition.reward - {}\n"
_HOURS = "coalition.travel_time(worker)"

# Each defines the utility `tired`, whose cost is set in the module `firm.settings`.
WAYS_TO_A_SETTING = {
    "function": "from firm.settings import cost\n" + _TIRED.format("", f"cost({_HOURS})"),
    "package": "import firm.settings\n" + _TIRED.format("", f"firm.settings.COST * {_HOURS}"),
    "class": "from firm.settings import Rates\n" + _TIRED.format("", f"Rates.cost * {_HOURS}"),
    "inner import": _TIRED.format("from firm.settings import cost", f"cost({_HOURS})"),
    "inner submodule": _TIRED.format("from firm import settings", f"settings.COST * {_HOURS}"),
    "relative import": _TIRED.format("from .settings import COST", f"COST * {_HOURS}"),
    "import_module": "import importlib\n"
    + _TIRED.format("", f"importlib.import_module('firm.settings').cost({_HOURS})"),
    "getattr": "from firm import settings\n"
    + _TIRED.format("", f"getattr(settings, 'cost'.upper()) * {_HOURS}"),
    "module in a partial": "from functools import partial\nfrom firm import settings\n"
    f"tired = partial(lambda coalition, worker, of: coalition.reward - of.cost({_HOURS}), of=settings)",
    "cache": "from functools import cache\nfrom firm import settings\n"
    "@cache\ndef cost(hours):\n    return settings.COST + cost(hours - 1) if hours > 0 else 0\n"
    + _TIRED.format("cost.cache_clear()", f"cost({_HOURS})"),
    "dispatch": "from functools import singledispatch\nfrom firm import settings\n"
    "@singledispatch\ndef cost(hours): ...\ncost.register(float, settings.cost)\n"
    + _TIRED.format("", f"cost({_HOURS})"),
    "object with a lock": f"""
        import logging, threading
        from dataclasses import dataclass, field
        from functools import cached_property, lru_cache
        from firm import settings
        log = logging.getLogger("mine")
        @dataclass(eq=False)
        class Tired:
            lock: object = field(default_factory=threading.Lock, repr=False)
            @cached_property
            def unused(self): ...
            @staticmethod
            @lru_cache(maxsize=0)
            def cost(hours):
                return settings.cost(hours)
            def __call__(self, coalition, worker):
                with self.lock:
                    log.debug("asked")
                    return coalition.reward - self.cost({_HOURS})
        tired = Tired()
    """,
}

_DISPATCH = 'return solve(game.instance, "greedy").profile if {} <= 5 else {{}}'

# Each defines the method `budget`, which dispatches in its first five batches only.
WAYS_TO_REMEMBER = {
    "attribute": f"""
        class Budget:
            used = 0
            def __call__(self, game):
                self.used += 1
                {_DISPATCH.format("self.used")}
        budget = Budget()
    """,
    "class attribute": f"""
        class Budget:
            @classmethod
            def decide(cls, game):
                cls.used = getattr(cls, "used", 0) + 1
                {_DISPATCH.format("cls.used")}
        budget = Budget.decide
    """,
    "global": f"""
        used = 0
        def budget(game):
            global used
            used += 1
            {_DISPATCH.format("used")}
    """,
    "closure": f"""
        def made(used=0):
            def budget(game):
                nonlocal used
                used += 1
                {_DISPATCH.format("used")}
            return budget
        budget = made()
    """,
    "default": f"""
        def budget(game, seen=[]):
            seen.append(1)
            {_DISPATCH.format("len(seen)")}
    """,
    "partial": f"""
        from functools import partial
        def decide(seen, note, game):
            note(1)
            {_DISPATCH.format("len(seen)")}
        budget = partial(decide, seen := [], seen.append)
    """,
    "other module": f"""
        def budget(game):
            from firm import settings
            settings.COST += 1
            {_DISPATCH.format("settings.cost(1)")}
    """,
}


def budget_of_five():
    """What each way to remember should earn, from a method that no code under test copies."""
    batches = iter(range(1, 1000))
    return lambda game: solve(game.instance, "greedy").profile if next(batches) <= 5 else {}


@contextmanager
def package_in(folder, mine, settings=SETTINGS):
    """Write the package `firm`, and import `firm.mine` as a new process would."""
    (folder / "firm").mkdir(parents=True, exist_ok=True)
    files = {"__init__": "", "settings": settings, "mine": "from cta_dist import solve\n" + dedent(mine)}
    for name, text in files.items():
        (folder / "firm" / f"{name}.py").write_text(dedent(text))
    wrote_bytecode = not sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # Python misses an edit of equal length within a second
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield importlib.import_module("firm.mine")
    finally:
        sys.dont_write_bytecode = not wrote_bytecode
        sys.path.remove(str(folder))
        for name in ("firm", "firm.mine", "firm.settings"):
            sys.modules.pop(name, None)


def set_cost(cost):
    settings = importlib.import_module("firm.settings")
    settings.COST = settings.Rates.cost = cost
