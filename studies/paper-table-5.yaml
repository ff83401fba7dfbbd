# The paper's Table 5: the weight of the pseudo-label losses. Run it on the paper preset.
version: 1
seeds: [0, 1, 2]
variants:
  λ = 0.001: {cross_train.lambda: 0.001}
  λ = 0.01: {cross_train.lambda: 0.01}
  λ = 0.0001: {cross_train.lambda: 0.0001}
