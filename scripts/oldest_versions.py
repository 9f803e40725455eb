"""Print each dependency in pyproject.toml as a pin to the oldest version that it allows, for pip."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    for dependency in project["dependencies"]:
        if not re.fullmatch(r"[\w-]+>=[\d.]+", dependency):
            raise SystemExit(f"cannot tell the oldest version of {dependency!r}: write it as name>=version")
        print(dependency.replace(">=", "=="))
