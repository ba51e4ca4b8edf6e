"""The game as PettingZoo environments. They need the extra `rl`."""

from importlib.util import find_spec

if not (find_spec("pettingzoo") and find_spec("gymnasium")):
    raise ImportError("cta_dist.rl needs the extra rl: pip install pettingzoo")

from cta_dist.rl.at_once import AtOnce
from cta_dist.rl.in_turn import InTurn

env = InTurn
parallel_env = AtOnce

__all__ = ["env", "parallel_env"]
