# Burgers' equation with a source of 20 random modes of one size: the paper's case ii.
data:
  path: ../data/burgers-ii.csv
  outputs: [u]

distributions:
  default: {type: normal, mean: 0, std: 1}

model:
  Q: 3
  d0: 10
  germ: gaussian

solver:
  algorithm: successive
