"""softplc's commands as real processes, on free loopback ports."""

import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

SOFTPLC = (sys.executable, "-m", "softplc")
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_given_ports = set()


def free_port():
    """From below the range that the kernel hands out, so no connection takes it meanwhile."""
    while True:
        port = random.SystemRandom().randrange(15_000, 32_000)
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            if port not in _given_ports:
                _given_ports.add(port)
                return port


def free_address():
    return f"127.0.0.1:{free_port()}"


def wait_until(condition, timeout_s=60, what=None):
    """Returns the first true value of `condition()`."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"in {timeout_s} s, never: {what or condition}"
        time.sleep(0.02)
    return value


def http_get(url):
    """The status and the text; status 0 if nothing answers."""
    try:
        with _DIRECT.open(url, timeout=10) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except OSError:
        return 0, ""


def softplc(*arguments, env=None, timeout_s=120):
    """A command that ends by itself."""
    command = [*SOFTPLC, *map(str, arguments)]
    environment = os.environ | (env or {})
    return subprocess.run(
        command, capture_output=True, text=True, timeout=timeout_s, env=environment
    )


class Process:
    """A command that serves, in a process group of its own. Leaving the context ends it."""

    def __init__(self, command, env=None, cwd=None):
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed with the process)
        self._last_output = None
        self.popen = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            env=os.environ | (env or {}),
            cwd=cwd,
            start_new_session=True,
        )
        self.pid = self.popen.pid

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.close()
        if failure:
            print(f"--- {' '.join(self.popen.args)}\n{self.output}")

    @property
    def output(self):
        if self._log.closed:
            return self._last_output
        return os.pread(self._log.fileno(), 2**24, 0).decode(errors="replace")

    def wait_for(self, text, timeout_s=90):
        wait_until(lambda: text in self.output or self.popen.poll() is not None, timeout_s, text)
        assert text in self.output, f"ended with {self.popen.returncode}:\n{self.output}"

    def members(self):
        """The living processes of its group: each pid, and the last word of its command line."""
        found = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError, IndexError):
                state, _, group = (folder / "stat").read_text().rpartition(")")[2].split()[:3]
                if int(group) == self.pid and state != "Z":
                    found[int(folder.name)] = (folder / "cmdline").read_text().split("\0")[-2]
        return found

    def child(self, name):
        """The pid of its `scan` or its `bridge`, or None."""
        return next((pid for pid, word in self.members().items() if word == name), None)

    def signal_all(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def stop(self, number=signal.SIGTERM):
        """Signal the first process alone, and return its exit status."""
        self.popen.send_signal(number)
        return self.popen.wait(60)

    def close(self):
        if self._log.closed:
            return
        if self.popen.poll() is None:
            self.signal_all(signal.SIGCONT)
            self.popen.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.popen.wait(20)
        if self.members():
            self.signal_all(signal.SIGKILL)
        self.popen.wait()
        self._last_output = self.output
        self._log.close()


def softplc_process(*arguments, env=None):
    return Process([*SOFTPLC, *arguments], env)


class Interlock(Process):
    """`softplc run` or `softplc demo`, with `url`, `metrics` and, for a demo, `web`."""

    def __init__(self, *arguments, opcua=None, program=SOFTPLC, env=None, cwd=None):
        opcua, metrics, web = opcua or free_address(), free_address(), free_address()
        self.url = f"opc.tcp://{opcua}"
        self.metrics = f"http://{metrics}"
        options = ["--opcua", opcua, "--metrics", metrics]
        if arguments[0] == "demo":
            self.web = f"http://{web}/"
            options += ["--web", web]
        super().__init__([*program, *arguments, *options], env, cwd)

    def wait_until_serving(self):
        self.wait_for(self.metrics)  # it is in the line that says so
        return self

    def samples(self):
        status, text = http_get(f"{self.metrics}/metrics")
        families = text_string_to_metric_families(text if status == 200 else "")
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        """The sum of the samples that have these labels, or None if there is none."""
        values = [
            sample.value
            for sample in self.samples()
            if sample.name == f"softplc_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None


@contextmanager
def demo(*arguments, **options):
    """Arguments are station files or shipped names ("rio_arlanzon"), and any other options."""
    with Interlock("demo", *arguments, **options) as process:
        yield process.wait_until_serving()


@contextmanager
def run(stations, io_map, *arguments, **options):
    """With --insecure unless --users is among the arguments."""
    security = () if "--users" in arguments else ("--insecure",)
    with Interlock("run", *stations, "--io", io_map, *security, *arguments, **options) as process:
        yield process.wait_until_serving()
