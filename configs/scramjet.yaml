# A TEMPLATE: it has no data. The scramjet runs of Tsilifis et al. (2019) are not public; the ranges are
# those of that paper's table of uncertain parameters. To use it with runs of your own:
#
#     adaptpce sample configs/scramjet.yaml -n 256 -o design.csv
#
# Simulate each row, add the two output columns, and point data.path at the table.
data:
  path: your-scramjet-runs.csv
  outputs: [phi_B, R_P]    # burned equivalence ratio; stagnation pressure loss ratio

distributions:
  p0: {type: uniform, low: 1.406e+6, high: 1.554e+6}    # inlet stagnation pressure, Pa
  T0: {type: uniform, low: 1472.5, high: 1627.5}        # inlet stagnation temperature, K
  M0: {type: uniform, low: 2.259, high: 2.761}          # inlet Mach number
  I_i: {type: uniform, low: 0, high: 0.05}              # inlet turbulence intensity, horizontal
  L_i: {type: uniform, low: 0, high: 0.008}             # inlet turbulence length scale, m
  R_i: {type: uniform, low: 0.8, high: 1.2}             # vertical over horizontal intensity
  I_f: {type: uniform, low: 0, high: 0.05}              # fuel turbulence intensity
  L_f: {type: uniform, low: 0, high: 0.001}             # fuel turbulence length scale, m
  C_R: {type: uniform, low: 0.01, high: 0.06}           # modified Smagorinsky constant
  Pr_t: {type: uniform, low: 0.5, high: 1.7}            # turbulent Prandtl number
  Sc_t: {type: uniform, low: 0.5, high: 1.7}            # turbulent Schmidt number

# The paper's settings. Without these two sections the automatic fit is used, which usually predicts better.
model:
  Q: 4
  d0: 5
  germ: gaussian

solver:
  algorithm: successive
