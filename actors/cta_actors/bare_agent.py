"""Runs a node's dashboard agent with none of its modules: `bare_agent.py AGENT_SCRIPT ARGUMENT...`.

The node waits for this agent, which would first import every dashboard module, and then serve metrics.
"""

import runpy
import sys

import ray.dashboard.modules

if __name__ == "__main__":
    ray.dashboard.modules.__path__ = []
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
