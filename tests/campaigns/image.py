"""Build the image with buildah, and run from it the demo and both Compose files' services.

    python -m tests.campaigns.image BASE WHEELS        (as root)

BASE is a folder made by `debootstrap --variant=minbase --include=python3,python3-venv bookworm`.
WHEELS holds the wheels of docker/requirements.txt and of hatchling. No container engine is needed:
a service runs in a chroot, with a loopback address of its own in place of a network. etcd is the
host's own, and Prometheus and Grafana are left out.
"""

import argparse
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from ruamel.yaml import YAML

from tests.support.processes import Interlock, Process, http_get, wait_until

ROOT = Path(__file__).parents[2]
IMAGE = "softplc:0.1.0"
PASSWORD = "only for this bench"


class Buildah:
    def __init__(self, folder):
        self.folder = folder
        stores = ("--root", folder / "storage", "--runroot", folder / "run")
        self.command = ["buildah", *stores, "--storage-driver", "vfs"]

    def __call__(self, *arguments):
        command = map(str, (*self.command, *arguments))
        return subprocess.run(
            list(command), check=True, stdout=subprocess.PIPE, text=True
        ).stdout.strip()

    def build(self, base, wheels):
        scratch = self("from", "scratch")
        self("add", "--quiet", scratch, base, "/")
        self("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", scratch)
        self("commit", "--quiet", "--rm", scratch, "base")
        unwanted = shutil.ignore_patterns(".git", ".venv", "node_modules", ".*_cache")
        context = shutil.copytree(ROOT, self.folder / "context", ignore=unwanted)
        shutil.copytree(wheels, context / "docker/wheels", dirs_exist_ok=True)
        options = ("--isolation", "chroot", "--format", "docker", "--pull-never", "--tag", IMAGE)
        arguments = ("--build-arg", "BASE=localhost/base", "--build-arg", "PIP_NO_INDEX=1")
        self("build", *options, *arguments, "--file", context / "docker/Dockerfile", context)

    def runner(self, container, *options):
        return [*self.command, "run", "--isolation", "chroot", *options, container, "--"]


def run_demo(buildah):
    container = buildah("from", "--pull-never", IMAGE)
    runner = buildah.runner(container)
    print("user:", _output(*runner, "id"))
    print("installed:", _output(*runner, "du", "-sh", "/opt/softplc"))
    with Interlock("demo", program=[*runner, "softplc"]) as demo:
        demo.wait_until_serving()
        print("demo:", _output(*runner, "softplc", "send", "I RAR E1 S1/3", "--server", demo.url))
        assert http_get(demo.web)[0] == 200
        variable = f"SOFTPLC_METRICS={demo.metrics.removeprefix('http://')}"
        check = [*buildah.runner(container, "--env", variable), "python", "healthcheck.py"]
        _output(*check)
        _end(demo)
    assert subprocess.run(list(map(str, check)), capture_output=True).returncode


class Bench:
    def __init__(self, buildah, file, stack):
        self._buildah, self._stack = buildah, stack
        self._volumes = buildah.folder / file
        self.services = YAML(typ="safe").load(ROOT / "docker" / file)["services"]
        self.hosts = {name: f"127.0.84.{n}" for n, name in enumerate(self.services, start=1)}
        names = [word for name, ip in self.hosts.items() for word in ("--add-host", f"{name}:{ip}")]
        self._container = buildah("from", "--pull-never", *names, IMAGE)
        _output(*self._runner("setup"), *self.services["setup"]["entrypoint"])
        self.processes = {}
        for name, service in self.services.items():
            if name.startswith("etcd"):
                self._start_etcd(name, service["environment"])
            elif "command" in service:
                words = service["command"].replace("0.0.0.0", self.hosts[name]).split()
                self.processes[name] = stack.enter_context(
                    Process([*self._runner(name), "softplc", *words])
                )
                stack.callback(_end, self.processes[name])
        self.processes["mimic"].wait_for("The mimic is at")

    def metrics(self, name):
        return http_get(f"http://{self.hosts[name]}:9840/metrics")[1]

    def client(self, *arguments):
        """As `docker compose exec mimic softplc ...` would."""
        runner = self._runner("mimic", SOFTPLC_PASSWORD=PASSWORD, SOFTPLC_USER="operator")
        return _output(*runner, "softplc", *arguments)

    def _runner(self, name, **more):
        service, host = self.services[name], self.hosts[name]
        variables = {"SOFTPLC_OPCUA": "0.0.0.0:4840", "SOFTPLC_METRICS": "0.0.0.0:9840"}
        options = ["--user", service["user"]] if "user" in service else []
        for key, value in (variables | service.get("environment", {}) | more).items():
            value = PASSWORD if value.startswith("${") else value.replace("0.0.0.0", host)
            options += ["--env", f"{key}={value}"]
        for volume in service.get("volumes", ()):
            source, _, target = volume.partition(":")
            path = ROOT / "docker" / source if source.startswith(".") else self._volumes / source
            if not path.exists():
                path.mkdir(parents=True)
            options += ["--volume", f"{path}:{target}"]
        return self._buildah.runner(self._container, *options)

    def _start_etcd(self, name, variables):
        def on_loopback(text):
            text = text.replace("0.0.0.0", self.hosts[name])
            return re.sub(r"(?<=//)etcd\d", lambda host: self.hosts[host[0]], text)

        env = {key: on_loopback(value) for key, value in variables.items()}
        env["ETCD_DATA_DIR"] = str(self._volumes / name)
        self.processes[name] = self._stack.enter_context(Process(["etcd"], env))


def run_line(buildah):
    with ExitStack() as stack:
        bench = Bench(buildah, "compose.yaml", stack)
        for name, line in (("west", "EST.BUR"), ("burgos", "BUR.EST")):
            up = f'softplc_link_up{{line="{line}"}} 1.0'
            wait_until(lambda name=name, up=up: up in bench.metrics(name), 120, up)
            wait_until(lambda name=name: not re.search(r"device_up\S+ 0", bench.metrics(name)))
        print("compose.yaml:", bench.client("send", "RM BUR", "--server", "burgos"))


def run_pair(buildah):
    with ExitStack() as stack:
        bench = Bench(buildah, "compose.standby.yaml", stack)

        def having(sample):
            return [
                name
                for name in ("first", "second")
                if f"softplc_{sample} 1.0" in bench.metrics(name)
            ]

        for name in ("first", "second"):
            bench.processes[name].wait_for("Serving")
        (standby,) = wait_until(lambda: having("standby_hot"))
        (active,) = having('role{role="active"}')
        for name in ("etcd1", "etcd2", "etcd3"):
            bench.processes[name].signal_all(signal.SIGSTOP)
            time.sleep(4)
            bench.processes[name].signal_all(signal.SIGCONT)
            time.sleep(2)
        assert "lost its lease" not in bench.processes[active].output
        print("compose.standby.yaml: the lease outlived a freeze of each member of etcd")
        _end(bench.processes[active])
        bench.processes[standby].wait_for("took over")
        print("compose.standby.yaml:", bench.client("send", "RM BUR", "--server", "first,second"))


def _end(process):
    """buildah starts a command in a session of its own, so it is found as a descendant."""

    parents, names = {}, {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            pid, name, parent = re.match(r"(\d+) \((.*)\) . (\d+)", stat.read_text()).groups()
            parents[int(pid)], names[int(pid)] = int(parent), name
    family = [process.pid]
    for pid in family:
        if names.get(pid) == "softplc":
            os.kill(pid, signal.SIGTERM)
            assert process.popen.wait(60) == 0, process.output
            return
        family += [child for child, parent in parents.items() if parent == pid]


def _output(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", type=Path)
    parser.add_argument("wheels", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        buildah = Buildah(Path(folder))
        buildah.build(options.base, options.wheels)
        print(buildah("images"))
        for part in (run_demo, run_line, run_pair):
            part(buildah)


if __name__ == "__main__":
    main()
