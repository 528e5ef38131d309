# Water flow through a borehole, in m^3/yr, with every setting of the fit left on auto.
data:
  path: ../data/borehole.csv
  outputs: [flow]

distributions:
  rw: {type: normal, mean: 0.1, std: 0.0161812}
  r: {type: lognormal, log_mean: 7.71, log_std: 1.0056}
  Tu: {type: uniform, low: 63070, high: 115600}
  Hu: {type: uniform, low: 990, high: 1110}
  Tl: {type: uniform, low: 63.1, high: 116}
  Hl: {type: uniform, low: 700, high: 820}
  L: {type: uniform, low: 1120, high: 1680}
  Kw: {type: uniform, low: 9855, high: 12045}

statistics:
  events:
    high_flow: {flow: {above: 140}}
