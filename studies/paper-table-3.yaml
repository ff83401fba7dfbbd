# The paper's Table 3: each warp, with and without cross supervision. Run it on the paper preset.
version: 1
seeds: [0, 1, 2]
variants:
  No warp: {augment.distort: 0.0, augment.stretch: 0.0, augment.perspective: 0.0, cross_train.lambda: 0.0}
  Distort: {augment.stretch: 0.0, augment.perspective: 0.0, cross_train.lambda: 0.0}
  Distort, with cross supervision: {augment.stretch: 0.0, augment.perspective: 0.0}
  Distort and stretch: {augment.perspective: 0.0, cross_train.lambda: 0.0}
  Distort and stretch, with cross supervision: {augment.perspective: 0.0}
  All three: {cross_train.lambda: 0.0}
  All three, with cross supervision: {}
