"""The presets: values for params.yaml."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from semihmer.errors import InputError
from semihmer.files import write_bytes, write_text
from semihmer.progress import say
from semihmer.settings.model import FROM_SCRATCH
from semihmer.settings.params import Params, check_params, commented_yaml
from semihmer.sources.discovery import sources_at
from semihmer.sources.official import OFFICIAL_DOWNLOAD, official_sources

Values = dict[str, Any]

_GUIDED_MUON = {
    "optimizer": "muon",
    "weight_decay": 0.05,
    "clip_norm": 2.0,
    "schedule": "trapezoid",
    "label_smoothing": 0.05,
    "attention_guidance": 0.3,
    "counting_guidance": 0.5,
}
_COMPACT = {"encoder": "compact", "counting": "pointwise", "attention": "light", "dropout": 0.1}
_CONTEXT_MODEL = {
    **_COMPACT,
    "compact_channels": [16, 48, 128],
    "compact_blocks": 3,
    "compact_context": 2,
    "attention_size": 96,
    "embedding_size": 64,
    "hidden_size": 192,
}
_RENDER = {"symbol_size": 19.0, "margin": 5, "max_height": 208, "max_width": 960}
_VARIED = {
    "scale": 0.2,
    "slant": 0.25,
    "pen": 0.3,
    "blur": 0.15,
    "swap_symbols": 0.7,
    "recombine": 0.3,
}
_GREY = {**_RENDER, "pen_width": 1.6, "margin": 4, "pictures": "grey"}
_TWO_CORES = {
    **_GUIDED_MUON,
    "devices": 2,
    "precision": "auto",
    "batch_size": 96,
    "batch_pixels": 240_000,
    "average_weights": 0.998,
}
_LONG_WARMUP = {
    "learning_rate": 4e-3,
    "ramp_epochs": 0.3,
    "views": "shared",
    "lone_symbols": 0.4,
    "validate_every": 2,
    "keep": "last",
}
ENSEMBLE_TEACHES = {
    "lambda": 1.0,
    "teacher": "ensemble",
    "pseudo_guidance": True,
    "unlabeled_strength": 1.5,
    "confidence": 0.6,
}
_LAST_EPOCH = {
    **ENSEMBLE_TEACHES,
    "epochs": 1,
    "learning_rate": 2e-4,
    "lone_symbols": 0.4,
    "keep": "last",
    "unlabeled_ratio": 0.25,
}
_THREE_SIZES = {"beam": 5, "well_formed": True, "sizes": [0.8, 0.95, 1.1]}
_PHOTO_READING = {
    **_THREE_SIZES,
    "sizes": [0.85, 1.0, 1.4],  # a photo's scale is only a guess
    "ink_sizes": "middle",
    "language_weight": 0.3,
}
# In the general preset, by a word in the source's name.
_GENERAL_WEIGHTS = {
    "train": {"photo": 6.0, "exams": 3.0, "notes": 3.0, "mathwriting": 5.0},
    "formulas": {"school": 1.4, "wikipedia": 3.5, "arxiv": 0.7, "textbooks": 1.4},
}

PRESETS: dict[str, Values] = {
    "demo": {
        "generate": {"train": 2500, "test": 300, "unlabeled": 1100},
        "render": {"symbol_size": 12.0, "pen_width": 1.25, "margin": 4},
        "model": {
            **_COMPACT,
            "compact_channels": [16, 32, 64],
            "attention_size": 64,
            "embedding_size": 48,
            "hidden_size": 128,
        },
        "augment": {"warp_strength": 0.25},
        "train": {**_GUIDED_MUON, "batch_size": 16, "batch_pixels": 100_000},
        "warmup": {"epochs": 4, "learning_rate": 3e-3, "ramp_epochs": 0.3},
        "cross_train": {"epochs": 1, "learning_rate": 5e-4, "unlabeled_ratio": 0.5},
        "evaluate": {"beam": 5, "well_formed": True, "max_tokens": 80},
    },
    "cpu": {
        "render": {**_RENDER, "symbol_size": 18.0, "pen_width": 1.5, "margin": 4},
        "compose": {"count": 100_000},
        "model": _CONTEXT_MODEL,
        "augment": {**_VARIED, "warp_strength": 0.18, "zoom": 0.87},
        "train": _TWO_CORES,
        "warmup": {**_LONG_WARMUP, "epochs": 19, "composed_ratio": 2.0},
        "cross_train": _LAST_EPOCH,
        "evaluate": _THREE_SIZES,
        "runtime": {"device": "cpu"},
    },
    "general": {
        "start_from": "semihmer/pretrained/general.safetensors",
        "render": _GREY,
        "compose": {
            "count": 300_000,
            "new_tokens": 120,
            "look_alikes": 0.4,
            "exercises": 0.06,
            "struck_out": 0.05,
            "calligraphic": 0.4,
            "picture_hands": 0.35,
            "spliced": 0.25,
            "crowding": 0.4,
            "printed": 0.03,
            "doodles": 0.015,
        },
        "sample_unlabeled": {"count": 20_000},
        "model": _CONTEXT_MODEL,
        "augment": {
            **_VARIED,
            "warp_strength": 0.18,
            "zoom": 0.92,
            "scale": 0.3,
            "photograph": {
                "share": 0.5,
                "chalk": 0.06,
                "glare": 0.05,
                "squares": 0.06,
                "room": 0.25,
            },
        },
        "train": _TWO_CORES,
        "warmup": {
            **_LONG_WARMUP,
            "epochs": 20,
            "learning_rate": 3e-3,
            "ramp_epochs": 0.05,
            "composed_ratio": 4.5,
            "validate_every": 1,
        },
        "cross_train": {
            **_LAST_EPOCH,
            "epochs": 2,
            "learning_rate": 3e-4,
            "ramp_epochs": 0.1,
            "views": "shared",
            "composed_ratio": 4.5,
            # An unlabeled batch is often one image, too few for full weight or own statistics.
            "lambda": 0.2,
            "unlabeled_norm": "running",
        },
        "language": {"epochs": 4},
        "evaluate": _PHOTO_READING,
        "runtime": {"device": "cpu"},
    },
    "adapt": {
        "start_from": "semihmer/pretrained/general.safetensors",
        "split": {"validation_share": 0.1},
        "render": _GREY,
        "sample_unlabeled": {"count": 10_000},
        "model": _CONTEXT_MODEL,
        "augment": {**_VARIED, "warp_strength": 0.2},
        "train": {
            **_GUIDED_MUON,
            "precision": "auto",
            "batch_size": 16,
            "batch_pixels": 140_000,
            "average_weights": 0.99,
            "start_share": 0.6,
        },
        "warmup": {"epochs": 6, "learning_rate": 5e-4, "ramp_epochs": 0.5, "views": "shared"},
        "cross_train": {
            **ENSEMBLE_TEACHES,
            "epochs": 8,
            "learning_rate": 5e-4,
            "views": "shared",
            "lone_symbols": 1.0,
            "unlabeled_ratio": 3.0,
        },
        "evaluate": _PHOTO_READING,
        "review": {"labels": 2000, "unlabeled": 2000},
    },
    "paper": {"evaluate": {"one_formula": True}},  # all else is the defaults
}


def preset(name: str, data: Path | Sequence[Path] | None = None) -> Params:
    """Without `data`, the demo generates its ink and the others download the official archive."""
    if name not in PRESETS:
        raise InputError(f"no preset {name!r}: choose from {', '.join(PRESETS)}")
    values: Values = {section: {} for section in Params.model_fields}
    values |= {"version": 1, "start_from": FROM_SCRATCH}
    values |= PRESETS[name]
    if data:
        paths = [*map(_findable, [data] if isinstance(data, Path) else data)]
        values |= {"generate": {}, "sources": sources_at(paths, adapting=name == "adapt")}
    elif name in ("adapt", "general"):
        raise InputError(f"preset {name}: name your data with --data")
    elif name == "demo":
        roles = values["generate"]
        values["sources"] = {r: {"role": r, "path": f"data/generated/{r}.tar"} for r in roles}
    else:
        values["download"] = {"crohme23": OFFICIAL_DOWNLOAD}
        values["sources"] = official_sources(Path("data/downloads/crohme23"))
    if name == "general":
        values["sources"] = {key: _weighted(key, own) for key, own in values["sources"].items()}
    return check_params(values, f"preset {name}")


def _findable(path: Path) -> Path:
    """`dvc exp run --temp` works in a copy of the workspace, from which ../ leads elsewhere."""
    return Path(os.path.abspath(path)) if ".." in path.parts else path  # noqa: PTH100 - links stay


def _weighted(name: str, source: Values) -> Values:
    for word, weight in _GENERAL_WEIGHTS.get(source["role"], {}).items():
        if word in name.lower():
            return {**source, "weight": weight}
    return source


def write_params(params: Params, path: Path) -> None:
    """What the file held before is kept beside it."""
    text = commented_yaml(params)
    if path.exists() and (old := path.read_bytes()) != text.encode():
        number = 1
        while (backup := Path(f"{path}.{number}.bak")).exists() and backup.read_bytes() != old:
            number += 1
        write_bytes(backup, old)
        say(f"kept the previous {path} as {backup}")
    write_text(path, text)
