"""`python -m tests.lowest` prints the lowest versions that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
extras = [
    requirements
    for name, requirements in project["optional-dependencies"].items()
    if name not in ("dev", "test")
]
for requirement in sum(extras, project["dependencies"]):
    if ">=" in requirement:
        print(re.sub(r"\[.*\]|,<[\d.]*", "", requirement).replace(">=", "=="))
