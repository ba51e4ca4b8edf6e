"""The regions that a method and its options ask for, and whether an engine can hold them."""

from cta_dist.errors import InputError
from cta_dist.model.instance import Instance
from cta_dist.model.problem import Problem
from cta_dist.options.solve import Options
from cta_dist.pricing.rematching import MOSTLY_LONE, lone_share
from cta_dist.protocol.cuts import Cut, find_cuts, sample_of
from cta_dist.protocol.regions import Region, regions_of

_PAIRS_PER_SHARD = 400_000
_MOST_DEFAULT_SHARDS = 256
_MATCHING_FACTOR = 16  # a matching is quick, and exact only within a shard
_BYTES_PER_PAIR = 24
_BYTES_PER_ACTOR = 250 * 2**20  # Ray's worker, Numba and the kernels, before any data


def default_shards(instance: Instance, options: Options, pairs: int) -> int:
    """A power of two, from the instance alone, so that the default result is the same on any machine."""
    wanted = pairs // _PAIRS_PER_SHARD
    if (
        wanted > 1
        and options.algorithm.is_guided
        and lone_share(Problem.of(sample_of(instance)).board) >= MOSTLY_LONE
    ):
        wanted //= _MATCHING_FACTOR
    return min(1 << max(1, wanted).bit_length() - 1, _MOST_DEFAULT_SHARDS)


def cuts_for(instance: Instance, options: Options) -> Cut | None:
    """Unless single workers move, the pieces of a crowd would each repeat the work of all."""
    method = options.algorithm
    return find_cuts(instance, options.shards or 1, spare_crowds=method.is_guided or not method.step("play"))


def regions_for(instance: Instance, options: Options) -> list[Region]:
    """An auction on a border also moves the neighbours' workers, so it needs their tasks too."""
    return regions_of(instance, cuts_for(instance, options), depth=2 if options.algorithm.is_guided else 1)


def check_memory(pairs: int, memory: float) -> None:
    """`memory` is 0 in a cluster that has no worker nodes yet."""
    if 0 < memory < pairs * _BYTES_PER_PAIR:
        raise InputError(
            f"about {pairs:,} (worker, task) pairs are within reach, more than the {memory / 1e9:.1f} GB of "
            "memory can hold. Check the units of the radius, make it smaller, or use a larger cluster"
        )


def split_regions(instance: Instance, regions: list[Region], size: int, memory: float) -> list[Region]:
    """A part for each `size` agents of a region."""
    agents = {region: region.active_workers(instance) for region in regions}
    actors = sum(-(-len(active) // size) for active in agents.values())
    if memory and actors > (room := int(memory // _BYTES_PER_ACTOR) - 1):
        enough = -(-sum(map(len, agents.values())) // max(room - len(regions) + 1, 1))
        raise InputError(
            f"--agents-per-actor {size} needs {actors:,} actors, but memory holds about {room:,}. "
            f"Use --agents-per-actor {enough} or more, or leave it out"
        )
    return [part for region, active in agents.items() for part in region.parts(active, size)]
