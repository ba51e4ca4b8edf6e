"""Why a worker is where it is, and why a task has the crew it has, or none."""

from cta_dist.study.explain.explanation import Crew, Explanation, Move
from cta_dist.study.explain.subjects import explain

__all__ = ["Crew", "Explanation", "Move", "explain"]
