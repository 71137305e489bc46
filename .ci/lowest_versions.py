"""Print pip constraints that pin each dependency of jaxcq, and of the extras that users install, to its lower bound."""

import tomllib
from pathlib import Path

USERS_EXTRAS = "xlsx", "segy", "sampling"

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [requirement for extra in USERS_EXTRAS for requirement in project["optional-dependencies"][extra]]
for requirement in project["dependencies"] + extras:
    name, lowest = requirement.split(">=")
    print(f"{name}=={lowest}")
