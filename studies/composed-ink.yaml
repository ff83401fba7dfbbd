# What composed ink adds. Run it on the cpu preset, with lists of formulas among its sources.
# Every variant trains on the same number of images.
version: 1
seeds: [0]
decoder: ensemble
shared:
  model.compact_context: 0
  render.symbol_size: 15.0
  render.pen_width: 1.4
  compose.count: 24000
  train.batch_size: 32
  train.average_weights: 0.99
  warmup.epochs: 3
  warmup.composed_ratio: 1.0
  warmup.ramp_epochs: 0.2
  warmup.validate_every: 6
  cross_train.epochs: 0
  evaluate.beam: 1
  evaluate.sizes: [1.0]
  evaluate.max_tokens: 120
variants:
  No composed ink: {compose.count: 0, warmup.epochs: 6, warmup.ramp_epochs: 0.4}
  From the training labels: {without_role: formulas}
  From the lists too: {}
