"""What Lambda's runtime does: import a handler from the given folders, and call it on an event from stdin.

Run as `python3.13 -I -S -B`, which leaves nothing else on the path but the standard library.
"""

import json
import sys
import time
from importlib import import_module
from types import SimpleNamespace


def main(handler, timeout, *folders):
    sys.path[:0] = folders
    deadline = time.monotonic() + int(timeout)
    module, _, name = handler.rpartition(".")
    context = SimpleNamespace(get_remaining_time_in_millis=lambda: int(1000 * (deadline - time.monotonic())))
    # The log comes first, and the reply is the last line.
    print(json.dumps(getattr(import_module(module), name)(json.load(sys.stdin), context)))


if __name__ == "__main__":
    main(*sys.argv[1:])
