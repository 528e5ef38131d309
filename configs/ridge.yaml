# The paper's ridge: s + s^2 / 4 + s^3 / 40, where s is the sum of 12 inputs.
data:
  path: ../data/ridge.csv
  outputs: [u]

distributions:
  default: {type: normal, mean: 0, std: 1}

model:
  Q: 3
  d0: 1
  germ: gaussian

solver:
  algorithm: successive
