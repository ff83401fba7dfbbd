# The paper's Table 2: the dynamic counting module, on CAN without augmentation.
# Run it on the paper preset.
version: 1
seeds: [0, 1, 2]
shared:
  model.branches: 1
  warmup.views: all_weak
  cross_train.epochs: 0
  cross_train.lambda: 0.0
variants:
  Without GDCM: {model.gdcm: false}
  With GDCM: {model.gdcm: true}
