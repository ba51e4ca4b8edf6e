"""`cta generate`: write a synthetic instance."""

from pathlib import Path
from typing import Annotated

from typer import Option

from cta_dist.cli.display import finishing_output


def generate(
    tasks: Annotated[int, Option(metavar="N", help="How many tasks.")],
    workers: Annotated[int, Option(metavar="N", help="How many workers.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for workers.csv and tasks.csv.")],
    side: Annotated[float, Option(metavar="KM", help="The side of the square.")] = 100.0,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same files.")] = 0,
    radius: Annotated[float, Option(metavar="KM", help="Each worker's reach.")] = 4.0,
    speed: Annotated[float, Option(metavar="KM/H", help="Each worker's speed.")] = 5.0,
    expected: Annotated[float, Option(metavar="HOURS", help="Each task's expected finish.")] = 4.0,
    slack: Annotated[float, Option(metavar="HOURS", help="From expected finish to deadline.")] = 4.0,
    clusters: Annotated[int, Option(metavar="N", help="Gather places round N centres; 0 is uniform.")] = 0,
    spread: Annotated[float, Option(help="A cluster's standard deviation, as a share of the side.")] = 0.05,
    workload: Annotated[
        tuple[float, float], Option(metavar="LEAST MOST", help="The range of workloads, in hours.")
    ] = (2.0, 10.0),
    reward_mean: Annotated[float, Option(help="The mean of the Gaussian rewards.")] = 10.0,
    reward_deviation: Annotated[float, Option(help="Their standard deviation.")] = 3.0,
    least_reward: Annotated[float, Option(help="Smaller rewards are raised to this.")] = 1.0,
    period: Annotated[float, Option(metavar="HOURS", help="Publish the tasks over this long.")] = 0.0,
    shift: Annotated[float, Option(metavar="HOURS", help="Give workers shifts of this length.")] = 0.0,
    crew: Annotated[
        tuple[int, int] | None, Option(metavar="LEAST MOST", help="The range of the tasks' min_crew.")
    ] = None,
    extra_crew: Annotated[int, Option(metavar="N", help="max_crew is this many above min_crew.")] = 0,
    skills: Annotated[int, Option(metavar="N", help="Each task needs one of N skills.")] = 0,
    skill_share: Annotated[float, Option(help="The chance that a worker has each skill.")] = 0.5,
) -> None:
    """Write a synthetic instance, by the paper's recipe."""
    recipe = {name: value for name, value in locals().items() if name != "out"}

    from cta_dist.io.instances import write_folder
    from cta_dist.model.generate import generate as draw

    instance = draw(**recipe)
    with finishing_output():  # or one table could be new and the other old
        write_folder(instance, out)
        print(f"Wrote {workers:,} workers and {tasks:,} tasks to {out}")
