"""What a child process runs first: `python -m cta_dist.milp.child_main MODULE ARGUMENT...`.

It takes the pipe to its parent away from standard output, and only then imports MODULE and calls its
`main(channel, *arguments)`. So nothing that Python or a C library prints can get into the answer.
Handing the child a further pipe would do the same, but takes other code on Windows.
"""

import os
import sys
from importlib import import_module
from typing import IO

# Python may have printed while it started, from a `sitecustomize`. The answer begins after this.
CHANNEL_OPENS = b"\0the channel of cta-dist opens\0\n"
_STANDARD_OUTPUT = 1


def _private_channel() -> IO[bytes]:
    channel = os.fdopen(os.dup(_STANDARD_OUTPUT), "wb")
    with open(os.devnull, "wb") as nowhere:  # not standard error, whose last line says why a child died
        os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
    channel.write(CHANNEL_OPENS)
    channel.flush()
    return channel


if __name__ == "__main__":
    # Never closed here: the parent takes the channel's end to mean that all is said on standard error too.
    channel = _private_channel()
    import_module(sys.argv[1]).main(channel, *sys.argv[2:])
    channel.flush()
