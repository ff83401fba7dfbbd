# The only definition of the pipeline; the Prefect flow reads it too.
#
# Each stage's deps are its data, then its code. Code is listed by folder. Single files are the
# stage's own settings, and what it borrows from a folder whose other edits must not rerun it.
# `python -m pipeline.dependencies` checks the lists against the imports.
vars:
  - compose: {}  # lets params.yaml leave these sections out
  - language: {}
  - detector: {}
  - review: {}

stages:
  generate:
    cmd: python -m pipeline.generate
    deps: [pipeline/generate.py, semihmer/ink, semihmer/settings/sources.py]
    params: [generate]
    outs: [data/generated]

  download:
    foreach: ${download}
    do:
      cmd: python -m pipeline.download ${key}
      deps: [pipeline/download.py]  # no more, since the checksum fixes the output
      params: ["download.${key}"]
      outs: ["data/downloads/${key}"]

  ingest:
    foreach: ${sources}
    do:
      cmd: python -m pipeline.ingest ${key}
      deps: [
        "${item.path}",
        pipeline/ingest.py, semihmer/sources, semihmer/data, semihmer/documents, semihmer/ink,
        semihmer/detector, semihmer/latex, semihmer/layout, semihmer/pictures,
        semihmer/pretrained/detector.safetensors, semihmer/pretrained/lines.safetensors,
        semihmer/files.py, semihmer/settings/render.py, semihmer/settings/sources.py]
      params: ["sources.${key}"]
      outs: ["data/ingested/${key}"]

  split:
    cmd: python -m pipeline.split
    deps: [
      data/ingested, reviewed,
      pipeline/split.py, semihmer/sources, semihmer/data, semihmer/documents, semihmer/ink,
      semihmer/latex, semihmer/pictures, semihmer/settings/render.py, semihmer/settings/sources.py]
    params: [sources, split]
    outs: [data/split]

  render:
    foreach: [labelled, pool, test]
    do:
      cmd: python -m pipeline.render ${item}
      deps: [
        "data/split/${item}",
        pipeline/render.py, semihmer/rendering, semihmer/data, semihmer/ink, semihmer/latex,
        semihmer/pictures, semihmer/settings/render.py]
      params: [render]
      outs: ["data/rendered/${item}"]

  sample_unlabeled:
    cmd: python -m pipeline.sample_unlabeled
    deps: [
      data/rendered/labelled, data/rendered/pool,
      pipeline/sample_unlabeled.py, semihmer/rendering, semihmer/data, semihmer/ink,
      semihmer/settings/unlabeled.py]
    params: [sample_unlabeled]
    outs: [data/rendered/unlabeled]

  shard:
    foreach: [labelled, unlabeled, test]
    do:
      cmd: python -m pipeline.shard ${item}
      deps: [
        "data/rendered/${item}",
        pipeline/shard.py, semihmer/rendering, semihmer/data, semihmer/ink,
        semihmer/settings/render.py, semihmer/settings/shard.py]
      params: [shard]
      outs: ["data/shards/${item}"]

  compose:
    # As arguments, since DVC refuses a `params` entry that params.yaml lacks.
    cmd: python -m pipeline.compose ${compose}
    deps: [
      "${start_from}", data/split,
      pipeline/compose.py, semihmer/compose, semihmer/data, semihmer/ink, semihmer/latex,
      semihmer/model, semihmer/pictures, semihmer/rendering,
      semihmer/settings/compose.py, semihmer/settings/model.py, semihmer/settings/render.py,
      semihmer/settings/shard.py]
    params: [render, shard]
    outs: [data/shards/composed]

  parts:
    cmd: python -m pipeline.parts
    deps: [custom, pipeline/parts.py]
    params: [model]
    outs: [data/parts.json]

  warmup:
    cmd: python -m pipeline.train warmup
    deps: [
      "${start_from}", data/parts.json, data/shards/labelled, data/shards/composed,
      pipeline/train.py, semihmer/training, semihmer/augment, semihmer/data, semihmer/kernels,
      semihmer/model,
      semihmer/ink/drawing.py, semihmer/ink/strokes.py, semihmer/latex/repetition.py,
      semihmer/latex/tokens.py, semihmer/latex/vocabulary.py,
      semihmer/pictures/darkness.py, semihmer/settings/model.py,
      semihmer/settings/photograph.py, semihmer/settings/render.py, semihmer/settings/training.py]
    params: [start_from, model, augment, train, warmup]
    outs: [models/warmup.safetensors, results/warmup_curves.json, results/live/warmup]

  cross_train:
    cmd: python -m pipeline.train cross_train
    deps: [
      "${start_from}", models/warmup.safetensors, data/parts.json, data/shards/labelled,
      data/shards/unlabeled, data/shards/composed,
      pipeline/train.py, semihmer/training, semihmer/augment, semihmer/data, semihmer/kernels,
      semihmer/model,
      semihmer/ink/drawing.py, semihmer/ink/strokes.py, semihmer/latex/repetition.py,
      semihmer/latex/tokens.py, semihmer/latex/vocabulary.py,
      semihmer/pictures/darkness.py, semihmer/settings/model.py,
      semihmer/settings/photograph.py, semihmer/settings/render.py, semihmer/settings/training.py]
    params: [augment, train, cross_train]
    outs: [models/cross_train.safetensors, results/cross_train_curves.json, results/live/cross_train]

  language:
    cmd: python -m pipeline.language ${language}
    deps: [
      data/split,
      pipeline/language.py, semihmer/language, semihmer/compose, semihmer/data, semihmer/latex,
      semihmer/model,
      semihmer/ink/strokes.py, semihmer/training/optimizers.py, semihmer/settings/language.py,
      semihmer/settings/photograph.py, semihmer/settings/training.py]
    outs: [models/language.safetensors]

  detector:
    cmd: python -m pipeline.detector ${detector}
    deps: [
      data/split/pages, data/shards/labelled,
      pipeline/detector.py, semihmer/detector, semihmer/data, semihmer/ink, semihmer/pictures,
      semihmer/augment/photograph, semihmer/compose/doodles.py, semihmer/model/hardware.py,
      semihmer/training/checkpoints.py, semihmer/training/optimizers.py,
      semihmer/settings/detector.py, semihmer/settings/photograph.py, semihmer/settings/render.py,
      semihmer/settings/training.py]
    outs: [models/detector.safetensors]

  evaluate:
    cmd: python -m pipeline.evaluate
    deps: [
      "${start_from}", models/cross_train.safetensors, models/language.safetensors,
      models/detector.safetensors, data/parts.json, data/split/labelled, data/split/test,
      pipeline/evaluate.py, semihmer/evaluation, semihmer/reading, semihmer/data,
      semihmer/documents, semihmer/ink, semihmer/language, semihmer/latex, semihmer/layout,
      semihmer/model, semihmer/pictures,
      semihmer/detector, semihmer/pretrained/detector.safetensors,
      semihmer/pretrained/lines.safetensors, semihmer/pretrained/tilt.safetensors,
      semihmer/sources/archives.py, semihmer/settings/evaluate.py, semihmer/settings/language.py,
      semihmer/settings/detector.py, semihmer/settings/model.py, semihmer/settings/render.py]
    params: [evaluate]
    outs: [
      models/calibrated.safetensors, results/decoders.json, results/predictions, results/scores.md]
    metrics: [results/metrics.json]

  report:
    cmd: python -m pipeline.report
    deps: [
      models/warmup.safetensors, models/calibrated.safetensors, data/parts.json,
      data/split/labelled, data/split/test, data/shards/labelled, data/shards/composed,
      results/warmup_curves.json, results/cross_train_curves.json, results/decoders.json,
      results/predictions,
      pipeline/report.py, semihmer/report, semihmer/augment, semihmer/data, semihmer/documents,
      semihmer/evaluation, semihmer/ink, semihmer/language, semihmer/latex, semihmer/layout,
      semihmer/model, semihmer/pictures, semihmer/reading, semihmer/settings,
      semihmer/detector, semihmer/pretrained/detector.safetensors,
      semihmer/pretrained/lines.safetensors, semihmer/pretrained/tilt.safetensors,
      semihmer/sources/archives.py]
    params: [augment]
    outs: [results/report.html]

  export:
    cmd: python -m pipeline.export
    deps: [
      models/calibrated.safetensors, data/parts.json, data/split/labelled,
      pipeline/export.py, semihmer/export, semihmer/reading, semihmer/data, semihmer/documents,
      semihmer/evaluation, semihmer/ink, semihmer/language, semihmer/latex, semihmer/layout,
      semihmer/model, semihmer/pictures,
      semihmer/detector, semihmer/pretrained/detector.safetensors,
      semihmer/pretrained/lines.safetensors, semihmer/pretrained/tilt.safetensors,
      semihmer/sources/archives.py, semihmer/settings/evaluate.py, semihmer/settings/model.py,
      semihmer/settings/render.py]
    outs: [models/exported.zip]

  review:
    cmd: python -m pipeline.review ${review}
    deps: [
      models/calibrated.safetensors, data/parts.json, data/split/labelled, data/split/pool,
      pipeline/review.py, semihmer/review, semihmer/reading, semihmer/data, semihmer/documents,
      semihmer/evaluation, semihmer/ink, semihmer/language, semihmer/latex, semihmer/layout,
      semihmer/detector, semihmer/model, semihmer/pictures,
      semihmer/pretrained/tilt.safetensors, semihmer/sources/archives.py,
      semihmer/settings/evaluate.py, semihmer/settings/model.py, semihmer/settings/render.py,
      semihmer/settings/review.py]
    outs: [data/review]

# DVCLive writes these after every epoch.
metrics: [results/live/warmup/metrics.json, results/live/cross_train/metrics.json]
plots:
  - Validation ExpRate:
      x: step
      x_label: epoch
      y:
        results/live/warmup/plots/metrics/validation_exprate.tsv: validation_exprate
        results/live/cross_train/plots/metrics/validation_exprate.tsv: validation_exprate
  - Training loss:
      x: step
      x_label: epoch
      y:
        results/live/warmup/plots/metrics/loss.tsv: loss
        results/live/cross_train/plots/metrics/loss.tsv: loss
