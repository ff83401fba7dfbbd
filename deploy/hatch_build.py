"""Takes the package from beside this folder, without the one model that only PyTorch reads."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PackageFiles(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        checkout = Path(self.root).parent
        for file in checkout.glob("semihmer/**/*"):
            if file.is_file() and file.suffix != ".pyc" and file.name != "crohme.safetensors":
                build_data["force_include"][str(file)] = str(file.relative_to(checkout))
