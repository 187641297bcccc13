"""What `sam build` made, and a moto server to run it against."""

import io
import json
import subprocess
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from threading import Thread

from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

from tests.support.template import REGION, ROOT, logical_id

BUILD = ROOT / ".aws-sam/build"
LAYER = BUILD / "PricecoreLayer/python"


@cache
def transformed():
    return json.loads((BUILD.parent / "transformed.json").read_text())


@cache
def python():
    """Lambda's version, seeing no installed package and writing no bytecode."""
    path = subprocess.check_output(["sh", ROOT / "layers/pricecore/find-python"], text=True).strip()
    return [path, "-I", "-S", "-B"]


@contextmanager
def moto_server(record):
    """Yields its URL. Each request goes to `record(access key, service, operation, arguments)` first."""
    moto = DomainDispatcherApplication(create_backend_app)

    def application(environ, start_response):
        body = environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"]))
        key, _, _, service, *_ = environ["HTTP_AUTHORIZATION"].partition("Credential=")[2].split("/")
        record(key, service, environ["HTTP_X_AMZ_TARGET"].rpartition(".")[2], json.loads(body))
        return moto(environ | {"wsgi.input": io.BytesIO(body)}, start_response)

    # One request at a time, because moto's transactions are not thread-safe.
    server = make_server("127.0.0.1", 0, application)
    Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()


def run(stack, function, event, addresses):
    """A cold invocation's log lines and reply. `addresses` are the settings that point it at loopback."""
    declared = stack.properties(logical_id(function))
    # Lambda sets these itself. The access key tells the server whose call it is.
    lambdas_own = {
        "AWS_REGION": REGION,
        "AWS_DEFAULT_REGION": REGION,
        "AWS_ACCESS_KEY_ID": function,
        "AWS_SECRET_ACCESS_KEY": "testing",
    }
    folders = [BUILD / declared["Code"]["S3Key"], LAYER]
    runtime = Path(__file__).with_name("lambda_runtime.py")
    done = subprocess.run(
        [*python(), runtime, declared["Handler"], str(declared["Timeout"]), *folders],
        input=json.dumps(event),
        env=stack.environment(function) | lambdas_own | addresses,
        cwd=folders[0],
        timeout=declared["Timeout"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    *log, reply = map(json.loads, done.stdout.splitlines())
    return log, reply
