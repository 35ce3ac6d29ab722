"""Real processes that start at once, being forked from a server that has imported everything.

A new interpreter takes over a second to load the libraries and the solver, which is much longer
than most commands take on a test's recording.
"""

import functools
import json
import multiprocessing
import multiprocessing.forkserver
import os
import runpy
import shlex
import socket
import socketserver
import sys
import tempfile
import threading
from contextlib import contextmanager, nullcontext
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from remembered import steps_remembered_in
from undrawn import pictures_undrawn

import rescomp.parallel

# This stands in for a program. It hands its streams and its request over, and awaits the status.
CLIENT = """
import json, os, socket, sys
server = socket.socket(socket.AF_UNIX)
server.connect(sys.argv[1])
socket.send_fds(server, [b"."], [0, 1, 2])
server.sendall(json.dumps([sys.argv[2:], os.getcwd(), dict(os.environ)]).encode())
server.shutdown(socket.SHUT_WR)
sys.exit(int(server.recv(16)))
"""


@functools.cache
def warm_context():
    """Start the fork server, and return the multiprocessing context that uses it."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["preloaded", "warm"])
    # The server does not inherit sys.path, and main() gives BLAS one thread in the same way.
    environment = {f"{name}_NUM_THREADS": "1" for name in ("OPENBLAS", "OMP", "MKL")}
    with patch.dict(os.environ, environment, PYTHONPATH=os.pathsep.join(sys.path)):
        multiprocessing.forkserver.ensure_running()
    return context


def workers_from(make_context):
    """Return a patch under which rescomp's worker processes come from another context."""
    stand_in = SimpleNamespace(get_context=lambda method: make_context())
    return patch.object(rescomp.parallel, "multiprocessing", stand_in)


@contextmanager
def warm_module(folder, module, *arguments):
    """Yield a silent process that does as ``python -m`` would in ``folder``, and then kill it."""
    process = warm_context().Process(target=_run_module, args=[folder, module, arguments])
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def _run_module(folder, module, arguments):
    os.chdir(folder)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    sys.argv = [module, *map(str, arguments)]
    runpy.run_module(module, run_name="__main__")


@contextmanager
def warm_programs():
    """Yield a folder for PATH, whose ``rescomp`` and ``python`` run in warm processes.

    ``rescomp report`` leaves its pictures undrawn. Those that are given the same folder as
    ``REMEMBER_IN`` in their environment share their costly steps.
    """
    with tempfile.TemporaryDirectory() as folder:  # the path of a socket must be short
        address = f"{folder}/socket"
        client = shlex.join([sys.executable, "-I", "-S", "-c", CLIENT, address])
        for name, arguments in {"python": "", "rescomp": "-m rescomp"}.items():
            Path(folder, name).write_text(f'#!/bin/sh\nexec {client} {arguments} "$@"\n')
            Path(folder, name).chmod(0o700)
        warm_context()
        with socketserver.ThreadingUnixStreamServer(address, _ProgramHandler) as server:
            threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
            try:
                yield Path(folder)
            finally:
                server.shutdown()


class _ProgramHandler(socketserver.BaseRequestHandler):
    def handle(self):
        process = warm_context().Process(target=_run_program, args=[self.request])
        process.start()
        process.join()
        self.request.sendall(str(process.exitcode).encode())


def _run_program(client):
    """Take over the client's streams, folder and environment, and do as ``python`` would."""
    _, streams, _, _ = socket.recv_fds(client, 1, 3)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", closefd=False)
    arguments, folder, environment = json.load(client.makefile())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    # An example must not find the modules of the tests, nor sample_data unless it asks for it.
    root = Path(__file__).parents[2]
    sys.path[:] = [entry for entry in sys.path if not _is_for_tests(Path(entry), root)]
    memory = environment.get("REMEMBER_IN")
    with (
        workers_from(lambda: multiprocessing.get_context("fork")),
        steps_remembered_in(Path(memory)) if memory else nullcontext(),
    ):
        match arguments:
            case ["-c", code, *rest]:
                sys.argv = ["-c", *rest]
                sys.path.insert(0, "")
                exec(code, {"__name__": "__main__"})
            case ["-m", module, *rest]:
                sys.argv = [module, *rest]
                with pictures_undrawn() if rest[:1] == ["report"] else nullcontext():
                    runpy.run_module(module, run_name="__main__")
            case [script, *_]:
                sys.argv = arguments
                sys.path.insert(0, str(Path(script).resolve().parent))
                runpy.run_path(script, run_name="__main__")


def _is_for_tests(folder, root):
    return any(
        folder.is_relative_to(root / name) for name in ("tests", "sample_data", "benchmarks")
    )
