"""Why a worker's task changed. Traces store these numbers, so add to the end only."""

CAUSES = ("start", "move", "dissolve", "release", "open", "auction")
START, MOVE, DISSOLVE, RELEASE, OPEN, AUCTION = range(len(CAUSES))
