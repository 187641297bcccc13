"""`pricecore serve` and `pricecore demo --serve` as real processes, on a free loopback port."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

import pricecore

# A test run that was started in the background would hand its children an ignored SIGINT.
_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
    "from pricecore.cli.main import main; sys.exit(main())"
)
_PATIENCE_SECONDS = 30


@dataclass
class Server:
    process: subprocess.Popen
    url: str
    said: str
    http: httpx.Client

    def interrupt(self):
        """Press Ctrl-C. Returns the exit code, and all that was printed."""
        self.process.send_signal(signal.SIGINT)
        rest, _ = self.process.communicate(timeout=_PATIENCE_SECONDS)
        return self.process.returncode, self.said + rest


@contextmanager
def served(*arguments, **settings):
    """Wide fixtures run before `_offline` does, so the developer's settings are dropped here too."""
    environment = {
        name: text for name, text in os.environ.items() if not name.startswith(("PRICECORE_", "AWS_"))
    }
    environment |= {"PYTHONPATH": str(Path(pricecore.__file__).parents[1]), "PRICECORE_PROVIDERS": "none"}
    command = [sys.executable, "-c", _PROGRAM, *map(str, arguments), "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, env=environment | settings, **pipes) as process:
        try:
            url, said = _await_address(process)
            with httpx.Client(base_url=url, trust_env=False, timeout=_PATIENCE_SECONDS) as http:
                yield Server(process, url, said, http)
        finally:
            process.kill()


def _await_address(process):
    said = ""
    for line in process.stdout:
        said += line
        if found := re.search(r"http://127\.0\.0\.1:\d+", line):
            return found[0], said
    raise AssertionError(f"The server did not start:\n{said}")
