"""Make the checkout's .venv from the lock file, and show the progress. Needs the standard library only.

With --check, it only says by its exit status whether .venv is ready.
"""

import fcntl
import hashlib
import os
import platform
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

# Pure Python, and published as source only. Nothing else may be built, for that would need a compiler.
FROM_SOURCE = "causaldata,connection_pool"
# Snakemake needs `immutables`, whose wheels end at this Python. They hold a pure-Python version as well,
# which a later Python falls back on.
LAST_FOR_IMMUTABLES = (3, 13)
# If .venv is activated, sys.executable lies in the folder that is about to be cleared.
BASE_PYTHON = os.path.realpath(sys.executable)
PLATFORMS = "Python 3.13 on Linux (x86-64 or ARM, glibc 2.28 or later) or macOS 12 or later"
# The user's settings of pip that would change what is installed or where. Those for the network stay.
PIP_IGNORED = re.compile(
    "PIP_(TARGET|PREFIX|ROOT|PYTHON|(BUILD_)?CONSTRAINT|REQUIREMENT|EDITABLE|NO_BUILD_.*)"
)
PIP_SWITCHED_OFF = dict.fromkeys(["PIP_USER", "PIP_DRY_RUN", "PIP_REQUIRE_HASHES", "PIP_QUIET"], "0")


def site_packages(venv: Path) -> Path:
    return venv / "lib/python{}.{}/site-packages".format(*sys.version_info)


def packages(venv: Path) -> set[str]:
    return {path.name.partition("-")[0] for path in site_packages(venv).glob("*.dist-info")}


def digest(root: Path) -> str:
    """What the install depends on. That includes the path, since a virtual environment cannot be moved."""
    files = [(root / name).read_bytes() for name in ("requirements.lock", "pyproject.toml")]
    return hashlib.sha256(b"".join([bytes(root), *files])).hexdigest()


def is_ready(root: Path) -> bool:
    """Whether an install of these files finished, and this version of Python still finds its packages."""
    try:
        stamped, *installed = (root / ".venv/stamp").read_text().split()
    except (OSError, ValueError):
        return False
    return stamped == digest(root) and packages(root / ".venv").issuperset(installed)


def write_stamp(root: Path) -> None:
    partial = root / ".venv/stamp.partial"
    partial.write_text("\n".join([digest(root), *sorted(packages(root / ".venv"))]))
    partial.replace(root / ".venv/stamp")


def environment() -> dict[str, str]:
    """Pip's environment. With PYTHONPATH, pip would skip the packages that it finds there."""
    kept = [name for name in os.environ if not (name.startswith("PYTHON") or PIP_IGNORED.fullmatch(name))]
    return {name: os.environ[name] for name in kept} | PIP_SWITCHED_OFF


def commands(root: Path) -> list[list[str]]:
    """The commands that make the virtual environment and install the locked packages into it."""
    venv, lock = root / ".venv", "requirements.lock"
    pip = [str(venv / "bin/python"), "-m", "pip", "install", "--disable-pip-version-check", "--no-deps"]
    pip += ["--no-input", "--progress-bar", "off", "--only-binary", ":all:"]
    pip += ["--no-compile"]  # most modules are never imported, and Python caches the others on first use
    steps = [[str(venv / "bin/python"), "-m", "ensurepip", "--default-pip"]]
    steps.append([*pip, "-c", lock, "pip"])  # the pip that comes with Python is slow to read the index
    if sys.version_info[:2] > LAST_FOR_IMMUTABLES:
        borrowed = ["--python-version", "{}.{}".format(*LAST_FOR_IMMUTABLES)]
        steps.append([*pip, *borrowed, "--target", str(site_packages(venv)), "-c", lock, "immutables"])
    steps.append([*pip, "--no-binary", FROM_SOURCE, "--requirement", lock])
    return [*steps, [*pip, "--no-build-isolation", "--editable", "."]]  # with the locked build backend


def stage(printed: str, venv: Path, locked: int) -> tuple[str, str]:
    """What pip is doing, and how many packages it has got through."""
    # Shorter lists are from the steps that install pip itself.
    if listed := re.search(r"^Installing collected packages: (.*,.*,.*)", printed, re.MULTILINE):
        total = len(listed[1].split(","))
        done = len(packages(venv) - {"pip", "setuptools"})
        return "unpacking", f"{min(done, total)} of {total}"
    return "fetching", f"{min(printed.count('Collecting '), locked)} of {locked}"


def cause(printed: str) -> list[str]:
    """Why the install failed, from pip's output."""
    if missing := re.search(r"No matching distribution found for ([^\s;]+)", printed):
        if "Retrying (" in printed:
            return [f"run: pip could not fetch {missing[1]}. Check the network, and pip's settings."]
        return [f"run: pip found no wheel of {missing[1]} for this system. The lock serves {PLATFORMS}."]
    return [line[:300] for line in printed.strip().splitlines()[-12:]]


def install(root: Path) -> int:
    """Run the commands, with progress on the screen and their output in a log. Return the exit status."""
    venv, start = root / ".venv", time.monotonic()
    locked = len(set(re.findall(r"^([\w.-]+)==", (root / "requirements.lock").read_text(), re.MULTILINE)))
    print(f"run: installing {locked} packages into .venv, once, with Python {platform.python_version()}")
    # Cleared first, for the log lies inside it.
    if status := subprocess.call([BASE_PYTHON, "-I", "-m", "venv", "--clear", "--without-pip", str(venv)]):
        return status
    log, on_terminal, announced = venv / "install.log", sys.stdout.isatty(), ""
    erase = "\r\033[K" if on_terminal else ""
    for command in commands(root):
        with (
            log.open("ab") as stream,
            subprocess.Popen(command, cwd=root, env=environment(), stdout=stream, stderr=stream) as process,
        ):
            while process.poll() is None:
                doing, count = stage(log.read_text(errors="replace"), venv, locked)
                if on_terminal:
                    print(f"{erase}run: {doing} {count}, {time.monotonic() - start:.0f} s", end="")
                elif doing != announced:
                    print(f"run: {(announced := doing)}")
                sys.stdout.flush()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.5)
        if process.returncode:
            print(erase + "\n".join(cause(log.read_text(errors="replace"))))
            print(f"run: the install failed. Full log: {log}")
            return process.returncode
    if "banditsgd" not in packages(venv):
        print(
            f"{erase}run: pip installed outside .venv. Remove target, prefix or root from its configuration."
        )
        return 1
    write_stamp(root)
    print(f"{erase}run: installed in {time.monotonic() - start:.0f} s")
    return 0


def install_once(root: Path) -> int:
    """Install, unless another ./run is doing so. Then wait for it."""
    with (root / "run").open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("run: waiting for another ./run to finish its install", flush=True)
            fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError:  # a file system without locks
            pass
        with suppress(OSError):
            if not subprocess.call(
                [root / ".venv/bin/python", "-I", __file__, "--check"], stderr=subprocess.DEVNULL
            ):
                return 0
        return install(root)


if __name__ == "__main__":
    checkout = Path(__file__).resolve().parents[1]
    try:
        sys.exit(not is_ready(checkout) if "--check" in sys.argv else install_once(checkout))
    except KeyboardInterrupt:
        print("\nrun: interrupted. The same command starts the install again.")
        sys.exit(130)
