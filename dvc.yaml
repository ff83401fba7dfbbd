# The only definition of the pipeline; the Prefect flow reads it too.
# A stage's code dependencies are just what it imports, which a test checks.
vars:
  - compose: {}  # lets params.yaml leave these sections out
  - language: {}

stages:
  generate:
    cmd: python -m pipeline.generate
    deps:
      - pipeline/generate.py
      - semihmer/files.py
      - semihmer/ink/strokes.py
      - semihmer/ink/synthetic
      - semihmer/settings/sources.py
    params: [generate]
    outs:
      - data/generated

  download:
    foreach: ${download}
    do:
      cmd: python -m pipeline.download ${key}
      deps:
        - pipeline/download.py  # no more, since the checksum fixes the output
      params:
        - download.${key}
      outs:
        - data/downloads/${key}

  ingest:
    foreach: ${sources}
    do:
      cmd: python -m pipeline.ingest ${key}
      deps:
        - ${item.path}
        - pipeline/ingest.py
        - semihmer/data/archives.py
        - semihmer/data/entries.py
        - semihmer/data/formula_lists.py
        - semihmer/data/ingest.py
        - semihmer/data/parallel.py
        - semihmer/data/readers.py
        - semihmer/data/records.py
        - semihmer/documents
        - semihmer/files.py
        - semihmer/ink/contexts.py
        - semihmer/ink/drawing.py
        - semihmer/ink/inkml.py
        - semihmer/ink/scg.py
        - semihmer/ink/strokes.py
        - semihmer/ink/traces.py
        - semihmer/latex/captions.py
        - semihmer/latex/label_tables.py
        - semihmer/latex/lexer.py
        - semihmer/latex/normalise.py
        - semihmer/latex/parser.py
        - semihmer/latex/spellings.py
        - semihmer/latex/symbol_table.py
        - semihmer/latex/tokens.py
        - semihmer/latex/tree.py
        - semihmer/latex/words.py
        - semihmer/pictures/darkness.py
        - semihmer/pictures/decoding.py
        - semihmer/pictures/writing.py
        - semihmer/settings/render.py
        - semihmer/settings/sources.py
      params:
        - sources.${key}
      outs:
        - data/ingested/${key}

  split:
    cmd: python -m pipeline.split
    deps:
      - data/ingested
      - pipeline/split.py
      - semihmer/data/records.py
      - semihmer/data/split.py
      - semihmer/files.py
      - semihmer/ink/strokes.py
      - semihmer/latex/lexer.py
      - semihmer/latex/normalise.py
      - semihmer/latex/parser.py
      - semihmer/latex/spellings.py
      - semihmer/latex/symbol_table.py
      - semihmer/latex/tokens.py
      - semihmer/latex/tree.py
      - semihmer/latex/words.py
      - semihmer/settings/sources.py
    params: [sources, split]
    outs:
      - data/split

  render:
    foreach: [labelled, pool, test]
    do:
      cmd: python -m pipeline.render ${item}
      deps:
        - data/split/${item}
        - pipeline/render.py
        - semihmer/data/parallel.py
        - semihmer/data/records.py
        - semihmer/data/rendering.py
        - semihmer/files.py
        - semihmer/ink/contexts.py
        - semihmer/ink/drawing.py
        - semihmer/ink/inkml.py
        - semihmer/ink/strokes.py
        - semihmer/ink/symbols.py
        - semihmer/ink/traces.py
        - semihmer/latex/lexer.py
        - semihmer/latex/normalise.py
        - semihmer/latex/parser.py
        - semihmer/latex/spellings.py
        - semihmer/latex/symbol_table.py
        - semihmer/latex/tokens.py
        - semihmer/latex/tree.py
        - semihmer/latex/words.py
        - semihmer/pictures
        - semihmer/settings/render.py
      params: [render]
      outs:
        - data/rendered/${item}

  sample_unlabeled:
    cmd: python -m pipeline.sample_unlabeled
    deps:
      - data/rendered/labelled
      - data/rendered/pool
      - pipeline/sample_unlabeled.py
      - semihmer/data/records.py
      - semihmer/data/unlabeled.py
      - semihmer/files.py
      - semihmer/ink/strokes.py
      - semihmer/settings/unlabeled.py
    params: [sample_unlabeled]
    outs:
      - data/rendered/unlabeled

  shard:
    foreach: [labelled, unlabeled, test]
    do:
      cmd: python -m pipeline.shard ${item}
      deps:
        - data/rendered/${item}
        - pipeline/shard.py
        - semihmer/data/records.py
        - semihmer/data/sample.py
        - semihmer/data/sharding.py
        - semihmer/data/shards.py
        - semihmer/files.py
        - semihmer/ink/drawing.py
        - semihmer/ink/strokes.py
        - semihmer/settings/render.py
        - semihmer/settings/shard.py
      params: [shard]
      outs:
        - data/shards/${item}

  compose:
    # As arguments, since DVC refuses a `params` entry that params.yaml lacks.
    cmd: python -m pipeline.compose ${compose}
    deps:
      - ${start_from}
      - data/split
      - pipeline/compose.py
      - semihmer/compose
      - semihmer/data/batch.py
      - semihmer/data/batching.py
      - semihmer/data/parallel.py
      - semihmer/data/records.py
      - semihmer/data/rendering.py
      - semihmer/data/sample.py
      - semihmer/data/sharding.py
      - semihmer/data/shards.py
      - semihmer/files.py
      - semihmer/forks.py
      - semihmer/ink/contexts.py
      - semihmer/ink/drawing.py
      - semihmer/ink/inkml.py
      - semihmer/ink/strokes.py
      - semihmer/ink/symbols.py
      - semihmer/ink/traces.py
      - semihmer/language/file.py
      - semihmer/language/network.py
      - semihmer/latex/lexer.py
      - semihmer/latex/normalise.py
      - semihmer/latex/parser.py
      - semihmer/latex/spellings.py
      - semihmer/latex/symbol_table.py
      - semihmer/latex/tokens.py
      - semihmer/latex/tree.py
      - semihmer/latex/typesetting.py
      - semihmer/latex/vocabulary.py
      - semihmer/latex/words.py
      - semihmer/model/activation.py
      - semihmer/model/activation_kernels.py
      - semihmer/model/additive_recurrence.py
      - semihmer/model/attention.py
      - semihmer/model/blas.py
      - semihmer/model/cells.py
      - semihmer/model/compact.py
      - semihmer/model/compiled.py
      - semihmer/model/confidence.py
      - semihmer/model/context.py
      - semihmer/model/counting.py
      - semihmer/model/decoder.py
      - semihmer/model/dense_block.py
      - semihmer/model/densenet.py
      - semihmer/model/dropout.py
      - semihmer/model/file.py
      - semihmer/model/folding.py
      - semihmer/model/gdcm.py
      - semihmer/model/hardware.py
      - semihmer/model/inspection.py
      - semihmer/model/light_attention.py
      - semihmer/model/light_kernels.py
      - semihmer/model/light_loops.py
      - semihmer/model/light_recurrence.py
      - semihmer/model/light_tape.py
      - semihmer/model/masks.py
      - semihmer/model/memory.py
      - semihmer/model/network.py
      - semihmer/model/past_attention.py
      - semihmer/model/positions.py
      - semihmer/model/products.py
      - semihmer/model/unfolded.py
      - semihmer/model/winograd.py
      - semihmer/model/winograd_planes.py
      - semihmer/model/winograd_tiles.py
      - semihmer/pictures
      - semihmer/settings/compose.py
      - semihmer/settings/evaluate.py
      - semihmer/settings/model.py
      - semihmer/settings/render.py
      - semihmer/settings/shard.py
    params: [render, shard]
    outs:
      - data/shards/composed

  warmup:
    cmd: python -m pipeline.train warmup
    deps:
      - ${start_from}
      - data/shards/labelled
      - data/shards/composed
      - pipeline/train.py
      - semihmer/data/batch.py
      - semihmer/data/batching.py
      - semihmer/data/frames.py
      - semihmer/data/records.py
      - semihmer/data/remix.py
      - semihmer/data/sample.py
      - semihmer/data/selection.py
      - semihmer/data/shards.py
      - semihmer/data/views.py
      - semihmer/data/warps.py
      - semihmer/files.py
      - semihmer/ink/drawing.py
      - semihmer/ink/strokes.py
      - semihmer/language/file.py
      - semihmer/language/network.py
      - semihmer/latex/tokens.py
      - semihmer/latex/vocabulary.py
      - semihmer/model/activation.py
      - semihmer/model/activation_kernels.py
      - semihmer/model/additive_recurrence.py
      - semihmer/model/attention.py
      - semihmer/model/blas.py
      - semihmer/model/cells.py
      - semihmer/model/compact.py
      - semihmer/model/compiled.py
      - semihmer/model/confidence.py
      - semihmer/model/context.py
      - semihmer/model/counting.py
      - semihmer/model/decoder.py
      - semihmer/model/dense_block.py
      - semihmer/model/densenet.py
      - semihmer/model/dropout.py
      - semihmer/model/file.py
      - semihmer/model/folding.py
      - semihmer/model/gdcm.py
      - semihmer/model/greedy.py
      - semihmer/model/hardware.py
      - semihmer/model/light_attention.py
      - semihmer/model/light_kernels.py
      - semihmer/model/light_loops.py
      - semihmer/model/light_recurrence.py
      - semihmer/model/light_tape.py
      - semihmer/model/masks.py
      - semihmer/model/memory.py
      - semihmer/model/network.py
      - semihmer/model/past_attention.py
      - semihmer/model/positions.py
      - semihmer/model/products.py
      - semihmer/model/unfolded.py
      - semihmer/model/winograd.py
      - semihmer/model/winograd_planes.py
      - semihmer/model/winograd_tiles.py
      - semihmer/photograph
      - semihmer/pictures/darkness.py
      - semihmer/settings/evaluate.py
      - semihmer/settings/model.py
      - semihmer/settings/photograph.py
      - semihmer/settings/render.py
      - semihmer/settings/training.py
      - semihmer/training
    params: [start_from, model, augment, train, warmup]
    outs:
      - models/warmup.safetensors
      - results/warmup_curves.json

  cross_train:
    cmd: python -m pipeline.train cross_train
    deps:
      - models/warmup.safetensors
      - data/shards/labelled
      - data/shards/unlabeled
      - data/shards/composed
      - pipeline/train.py
      - semihmer/data/batch.py
      - semihmer/data/batching.py
      - semihmer/data/frames.py
      - semihmer/data/records.py
      - semihmer/data/remix.py
      - semihmer/data/sample.py
      - semihmer/data/selection.py
      - semihmer/data/shards.py
      - semihmer/data/views.py
      - semihmer/data/warps.py
      - semihmer/files.py
      - semihmer/ink/drawing.py
      - semihmer/ink/strokes.py
      - semihmer/language/file.py
      - semihmer/language/network.py
      - semihmer/latex/tokens.py
      - semihmer/latex/vocabulary.py
      - semihmer/model/activation.py
      - semihmer/model/activation_kernels.py
      - semihmer/model/additive_recurrence.py
      - semihmer/model/attention.py
      - semihmer/model/blas.py
      - semihmer/model/cells.py
      - semihmer/model/compact.py
      - semihmer/model/compiled.py
      - semihmer/model/confidence.py
      - semihmer/model/context.py
      - semihmer/model/counting.py
      - semihmer/model/decoder.py
      - semihmer/model/dense_block.py
      - semihmer/model/densenet.py
      - semihmer/model/dropout.py
      - semihmer/model/file.py
      - semihmer/model/folding.py
      - semihmer/model/gdcm.py
      - semihmer/model/greedy.py
      - semihmer/model/hardware.py
      - semihmer/model/light_attention.py
      - semihmer/model/light_kernels.py
      - semihmer/model/light_loops.py
      - semihmer/model/light_recurrence.py
      - semihmer/model/light_tape.py
      - semihmer/model/masks.py
      - semihmer/model/memory.py
      - semihmer/model/network.py
      - semihmer/model/past_attention.py
      - semihmer/model/positions.py
      - semihmer/model/products.py
      - semihmer/model/unfolded.py
      - semihmer/model/winograd.py
      - semihmer/model/winograd_planes.py
      - semihmer/model/winograd_tiles.py
      - semihmer/photograph
      - semihmer/pictures/darkness.py
      - semihmer/settings/evaluate.py
      - semihmer/settings/model.py
      - semihmer/settings/photograph.py
      - semihmer/settings/render.py
      - semihmer/settings/training.py
      - semihmer/training
    params: [augment, train, cross_train]
    outs:
      - models/cross_train.safetensors
      - results/cross_train_curves.json

  language:
    cmd: python -m pipeline.language ${language}
    deps:
      - data/split
      - pipeline/language.py
      - semihmer/compose/formulas.py
      - semihmer/compose/geometry.py
      - semihmer/compose/likenesses.py
      - semihmer/compose/stretching.py
      - semihmer/compose/texts.py
      - semihmer/compose/wording.py
      - semihmer/data/records.py
      - semihmer/files.py
      - semihmer/ink/strokes.py
      - semihmer/language/file.py
      - semihmer/language/network.py
      - semihmer/language/training.py
      - semihmer/latex/lexer.py
      - semihmer/latex/normalise.py
      - semihmer/latex/parser.py
      - semihmer/latex/spellings.py
      - semihmer/latex/symbol_table.py
      - semihmer/latex/tokens.py
      - semihmer/latex/tree.py
      - semihmer/latex/vocabulary.py
      - semihmer/latex/words.py
      - semihmer/model/compiled.py
      - semihmer/model/context.py
      - semihmer/model/hardware.py
      - semihmer/model/positions.py
      - semihmer/settings/language.py
      - semihmer/settings/photograph.py
      - semihmer/settings/training.py
      - semihmer/training/adadelta.py
      - semihmer/training/checkpoints.py
      - semihmer/training/optimizers.py
    outs:
      - models/language.safetensors

  evaluate:
    cmd: python -m pipeline.evaluate
    deps:
      - ${start_from}
      - models/cross_train.safetensors
      - models/language.safetensors
      - data/shards/labelled
      - data/shards/test
      - pipeline/evaluate.py
      - semihmer/data/batch.py
      - semihmer/data/batching.py
      - semihmer/data/records.py
      - semihmer/data/sample.py
      - semihmer/data/selection.py
      - semihmer/data/shards.py
      - semihmer/evaluation/calibration.py
      - semihmer/evaluation/evaluate.py
      - semihmer/evaluation/metrics.py
      - semihmer/evaluation/tables.py
      - semihmer/files.py
      - semihmer/ink/drawing.py
      - semihmer/ink/strokes.py
      - semihmer/language/file.py
      - semihmer/language/network.py
      - semihmer/language/rescoring.py
      - semihmer/latex/captions.py
      - semihmer/latex/grammar.py
      - semihmer/latex/label_tables.py
      - semihmer/latex/lexer.py
      - semihmer/latex/normalise.py
      - semihmer/latex/parser.py
      - semihmer/latex/spellings.py
      - semihmer/latex/symbol_table.py
      - semihmer/latex/tokens.py
      - semihmer/latex/tree.py
      - semihmer/latex/vocabulary.py
      - semihmer/latex/words.py
      - semihmer/model/activation.py
      - semihmer/model/activation_kernels.py
      - semihmer/model/additive_recurrence.py
      - semihmer/model/attention.py
      - semihmer/model/beam.py
      - semihmer/model/blas.py
      - semihmer/model/cells.py
      - semihmer/model/compact.py
      - semihmer/model/compiled.py
      - semihmer/model/confidence.py
      - semihmer/model/context.py
      - semihmer/model/counting.py
      - semihmer/model/decoder.py
      - semihmer/model/dense_block.py
      - semihmer/model/densenet.py
      - semihmer/model/dots.py
      - semihmer/model/dropout.py
      - semihmer/model/file.py
      - semihmer/model/folding.py
      - semihmer/model/gdcm.py
      - semihmer/model/hardware.py
      - semihmer/model/light_attention.py
      - semihmer/model/light_kernels.py
      - semihmer/model/light_loops.py
      - semihmer/model/light_recurrence.py
      - semihmer/model/light_steps.py
      - semihmer/model/light_tape.py
      - semihmer/model/masks.py
      - semihmer/model/memory.py
      - semihmer/model/network.py
      - semihmer/model/past_attention.py
      - semihmer/model/positions.py
      - semihmer/model/products.py
      - semihmer/model/reader.py
      - semihmer/model/stepping.py
      - semihmer/model/unfolded.py
      - semihmer/model/winograd.py
      - semihmer/model/winograd_planes.py
      - semihmer/model/winograd_tiles.py
      - semihmer/settings/evaluate.py
      - semihmer/settings/language.py
      - semihmer/settings/model.py
      - semihmer/settings/render.py
    params: [evaluate]
    outs:
      - models/calibrated.safetensors
      - results/decoders.json
      - results/predictions
      - results/scores.md
    metrics:
      - results/metrics.json

  report:
    cmd: python -m pipeline.report
    deps:
      - models/warmup.safetensors
      - models/calibrated.safetensors
      - data/shards/labelled
      - data/shards/composed
      - data/shards/test
      - results/warmup_curves.json
      - results/cross_train_curves.json
      - results/decoders.json
      - results/predictions
      - pipeline/report.py
      - semihmer/data/batch.py
      - semihmer/data/batching.py
      - semihmer/data/frames.py
      - semihmer/data/records.py
      - semihmer/data/remix.py
      - semihmer/data/sample.py
      - semihmer/data/selection.py
      - semihmer/data/shards.py
      - semihmer/data/views.py
      - semihmer/data/warps.py
      - semihmer/evaluation/evaluate.py
      - semihmer/evaluation/metrics.py
      - semihmer/evaluation/report
      - semihmer/evaluation/tables.py
      - semihmer/files.py
      - semihmer/ink/drawing.py
      - semihmer/ink/strokes.py
      - semihmer/language/file.py
      - semihmer/language/network.py
      - semihmer/language/rescoring.py
      - semihmer/latex/captions.py
      - semihmer/latex/grammar.py
      - semihmer/latex/label_tables.py
      - semihmer/latex/mathml.py
      - semihmer/latex/symbol_table.py
      - semihmer/latex/tokens.py
      - semihmer/latex/typesetting.py
      - semihmer/latex/vocabulary.py
      - semihmer/model/activation.py
      - semihmer/model/activation_kernels.py
      - semihmer/model/additive_recurrence.py
      - semihmer/model/attention.py
      - semihmer/model/beam.py
      - semihmer/model/blas.py
      - semihmer/model/cells.py
      - semihmer/model/compact.py
      - semihmer/model/compiled.py
      - semihmer/model/confidence.py
      - semihmer/model/context.py
      - semihmer/model/counting.py
      - semihmer/model/decoder.py
      - semihmer/model/dense_block.py
      - semihmer/model/densenet.py
      - semihmer/model/dots.py
      - semihmer/model/dropout.py
      - semihmer/model/file.py
      - semihmer/model/folding.py
      - semihmer/model/gdcm.py
      - semihmer/model/hardware.py
      - semihmer/model/inspection.py
      - semihmer/model/light_attention.py
      - semihmer/model/light_kernels.py
      - semihmer/model/light_loops.py
      - semihmer/model/light_recurrence.py
      - semihmer/model/light_steps.py
      - semihmer/model/light_tape.py
      - semihmer/model/masks.py
      - semihmer/model/memory.py
      - semihmer/model/network.py
      - semihmer/model/past_attention.py
      - semihmer/model/positions.py
      - semihmer/model/products.py
      - semihmer/model/reader.py
      - semihmer/model/stepping.py
      - semihmer/model/unfolded.py
      - semihmer/model/winograd.py
      - semihmer/model/winograd_planes.py
      - semihmer/model/winograd_tiles.py
      - semihmer/photograph
      - semihmer/pictures/darkness.py
      - semihmer/settings/evaluate.py
      - semihmer/settings/model.py
      - semihmer/settings/photograph.py
      - semihmer/settings/render.py
      - semihmer/settings/training.py
    params: [augment, evaluate]
    outs:
      - results/report.html

plots:
  - Validation ExpRate:
      x: epoch
      y:
        results/warmup_curves.json: validation_exprate
        results/cross_train_curves.json: validation_exprate
  - Training loss:
      x: epoch
      y:
        results/warmup_curves.json: loss
        results/cross_train_curves.json: loss
