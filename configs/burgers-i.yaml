# Burgers' equation with a source of 20 random modes that decay: the paper's case i.
data:
  path: ../data/burgers-i.csv
  outputs: [u]

distributions:
  default: {type: normal, mean: 0, std: 1}

model:
  Q: 6
  d0: 2
  germ: gaussian

solver:
  algorithm: successive
