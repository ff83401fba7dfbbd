# The paper's Table 4: which branch sees which view. Run it on the paper preset.
# For the table's other columns, set the decoder to branch2; nothing is trained again.
version: 1
seeds: [0, 1, 2]
decoder: branch1
variants:
  All weak: {warmup.views: all_weak, cross_train.views: all_weak}
  All strong: {warmup.views: all_strong, cross_train.views: all_strong}
  Weak to strong: {warmup.views: weak_to_strong, cross_train.views: weak_to_strong}
