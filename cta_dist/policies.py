"""The built-in policies. Pass one, or a mapping of several to their shares, as `solve(policy=...)`."""

from cta_dist.agents.baselines.dsa import DSA
from cta_dist.agents.baselines.grape import GRAPE
from cta_dist.agents.baselines.mgm import MGM
from cta_dist.agents.learners.fictitious_play import FictitiousPlay
from cta_dist.agents.learners.q_learning import QLearning
from cta_dist.agents.learners.regret_matching import RegretMatching
from cta_dist.agents.policy import Option, Policy, Turn
from cta_dist.agents.responses import BestResponse, BetterResponse, EpsilonGreedy, Logit, Satisficing

__all__ = [
    "DSA",
    "GRAPE",
    "MGM",
    "BestResponse",
    "BetterResponse",
    "EpsilonGreedy",
    "FictitiousPlay",
    "Logit",
    "Option",
    "Policy",
    "QLearning",
    "RegretMatching",
    "Satisficing",
    "Turn",
]
