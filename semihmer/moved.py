"""Old imports keep working: this table says where each module went."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

# A module that was split has all its parts here, the main one first.
MOVED = {
    "data.archives": ["sources.archives"],
    "data.convert": ["rendering.convert"],
    "data.discovery": ["sources.discovery"],
    "data.download": ["sources.download"],
    "data.entries": ["sources.entries"],
    "data.formula_lists": ["sources.formula_lists"],
    "data.frames": ["augment.frames"],
    "data.ingest": ["sources.ingest"],
    "data.parallel": ["parallel"],
    "data.readers": ["sources.readers"],
    "data.remix": ["augment.remix"],
    "data.rendering": ["rendering.images"],
    "data.sharding": ["rendering.sharding"],
    "data.split": ["sources.split"],
    "data.unlabeled": ["rendering.unlabeled"],
    "data.views": ["augment.views"],
    "data.warps": ["augment.warps"],
    "evaluation.report.errors": ["report.errors"],
    "evaluation.report.figures": ["report.figures"],
    "evaluation.report.page": ["report.page"],
    "forks": ["parallel"],
    "inputs": ["reading.inputs"],
    "language.rescoring": ["reading.ranking"],
    "latex.grammar": ["reading.grammar"],
    "latex.mathml": ["reading.mathml"],
    "lines.cuts": ["layout.cuts"],
    "lines.judge": ["layout.lines", "layout.networks"],
    "lines.marks": ["layout.marks"],
    "lines.stacks": ["layout.stacks"],
    "lines.training": ["layout.train_lines"],
    "model.beam": ["reading.search"],
    "model.confidence": ["reading.confidence"],
    "model.context": ["model.self_attention"],
    "model.dense_block": ["model.densenet"],
    "model.file": ["reading.pytorch.model", "model.storage"],
    "model.greedy": ["training.greedy"],
    "model.judges": ["layout.networks"],
    "model.masks": ["model.encoder"],
    "model.memory": ["model.decoder_state"],
    "model.reader": ["reading.reader"],
    "model.stepping": ["reading.pytorch.engine", "reading.engine"],
    "photograph.clutter": ["augment.photograph.clutter"],
    "photograph.pens": ["augment.photograph.pens"],
    "photograph.retouching": ["augment.photograph.retouching"],
    "photograph.scene": ["augment.photograph.scene"],
    "predictions": ["reading.predictions"],
    "preparing": ["reading.preparing"],
    "recognizer": ["reading.recognizer"],
    "tilt.judge": ["layout.tilt", "layout.networks"],
    "tilt.training": ["layout.train_tilt"],
}
_GONE_PACKAGES = ("evaluation.report", "lines", "photograph", "tilt")


class _Aliases(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "semihmer" or not (old in MOVED or old in _GONE_PACKAGES):
            return None
        return ModuleSpec(name, self, origin=__file__, is_package=old in _GONE_PACKAGES)

    def exec_module(self, module: ModuleType) -> None:
        parts = [import_module(new) for new in _new_names(module.__name__)]
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]  # the very same, so that patches reach it
        for part in reversed(parts):
            vars(module).update({k: v for k, v in vars(part).items() if not k.startswith("__")})

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        program = f"import runpy; runpy.run_module({_new_names(name)[0]!r}, run_name='__main__')"
        return compile(program, __file__, "exec")


def _new_names(name: str) -> list[str]:
    return [f"semihmer.{new}" for new in MOVED.get(name.partition(".")[2], [])]


def keep_old_imports() -> None:
    sys.meta_path.insert(0, _Aliases())  # first, or a leftover __pycache__ would pass for a package
