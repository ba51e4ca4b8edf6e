"""`windows` and `latest_start`: a task starts within one of its ranges."""

from cta_dist.kernels.compiled import inline_kernel
from cta_dist.planning.search.rules.tables import Rules


@inline_kernel
def last_start(rules: Rules, task: int) -> float:
    return rules.windows[task, -1, 1]


@inline_kernel
def next_opening(rules: Rules, task: int, time: float) -> float:
    """Return the first start from `time` on that lies in a window; after the last window, `time` itself."""
    for window in range(rules.windows.shape[1]):
        if time <= rules.windows[task, window, 1]:
            return max(time, rules.windows[task, window, 0])
    return time


@inline_kernel
def previous_closing(rules: Rules, task: int, time: float) -> float:
    """Return the last start up to `time` that lies in a window; before the first window, `time` itself."""
    for window in range(rules.windows.shape[1] - 1, -1, -1):
        if time >= rules.windows[task, window, 0]:
            return min(time, rules.windows[task, window, 1])
    return time
