"""Write the package-lock.json of each folder given, with versions and hashes and no addresses."""

import json
import subprocess
import sys
from pathlib import Path


def lock(folder: Path) -> None:
    """The folder's .npmrc keeps download addresses out. npm has no such setting for funding links."""
    command = ["npm", "install", "--package-lock-only", "--ignore-scripts", "--no-audit"]
    subprocess.run(command, cwd=folder, check=True)
    path = folder / "package-lock.json"
    locked = json.loads(path.read_text())
    for package in locked["packages"].values():
        package.pop("funding", None)
    path.write_text(json.dumps(locked, indent=2) + "\n")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        lock(Path(name))
