"""Installing a system package, for the demo and the tests on a machine that lacks it."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping

from tickbus.errors import TickbusError

_INSTALL = {
    "apt-get": "apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq {}",
    "dnf": "dnf install -y {}",
    "brew": "brew install {}",
}


def install(what: str, packages: Mapping[str, str]) -> None:
    """Install `what`, saying so first. `packages` names it for each package manager."""
    manager = next((name for name in packages if shutil.which(name)), None)
    if manager is None:
        choices = ", or ".join(f"`{name} install {package}`" for name, package in packages.items())
        raise TickbusError(f"{what} is needed and no known package manager is here; try {choices}")
    command = ["sh", "-c", _INSTALL[manager].format(packages[manager])]
    if manager != "brew" and os.geteuid() != 0:
        command.insert(0, "sudo")
    print(f"{what} is not installed. Installing it with: {shlex.join(command)}", file=sys.stderr, flush=True)
    if not shutil.which(command[0]) or subprocess.run(command, stdout=sys.stderr).returncode:
        raise TickbusError(f"could not install {what}; run `{manager} install {packages[manager]}` as root")
