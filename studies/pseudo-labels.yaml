# What unlabeled ink adds when a fifth of CROHME is labelled. Run it on the cpu preset.
# The variants of one seed go on from the same warm-up, with the same labelled batches.
version: 1
seeds: [0, 1, 2]
decoder: ensemble
shared:
  split.label_share: 0.2
  sample_unlabeled.count: 10000
  compose.count: 0
  model.compact_context: 0
  render.symbol_size: 15.0
  train.devices: 1
  train.batch_size: 32
  train.batch_pixels: 100000
  train.average_weights: 0.995
  warmup.epochs: 24
  warmup.learning_rate: 0.003
  warmup.ramp_epochs: 0.5
  warmup.validate_every: 8
  cross_train.epochs: 8
  cross_train.learning_rate: 0.002
  cross_train.validate_every: 4
  evaluate.beam: 1
  evaluate.sizes: [1.0]
  evaluate.max_tokens: 120
  evaluate.one_formula: true
variants:
  Control:
    cross_train.lambda: 0.0
  The paper's:
    cross_train.lambda: 0.001
    cross_train.teacher: branch
    cross_train.pseudo_guidance: false
    cross_train.unlabeled_strength: 1.0
    cross_train.confidence: 0.0
    cross_train.unlabeled_ratio: 1.0
  Ours:
    cross_train.unlabeled_ratio: 2.0
