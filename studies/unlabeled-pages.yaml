# What unlabeled pages add to a few labelled ones. Run it on the adapt preset, with a source of pages.
# The variants of one seed go on from the same warm-up, with the same labelled batches.
version: 1
seeds: [0, 1, 2]
decoder: ensemble
shared:
  cross_train.epochs: 16
  cross_train.validate_every: 2
  evaluate.sizes: [1.0]
  evaluate.one_formula: true
variants:
  Labels alone: {cross_train.lambda: 0.0}
  Labels alone, warm-up only: {cross_train.epochs: 0}
  Pages: {}
