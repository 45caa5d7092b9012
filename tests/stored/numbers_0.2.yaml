# Configs with the tables that commit aaea219 gave for them.
by_leaf:
  config: {"dimension": 2, "level": 2, "sampler": {"type": "random", "seed": 3, "draw": "by_leaf"}, "runs": 2, "samples": [500, 40000], "reference": 200000}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    500,2,24.0,0.09432848344297973,0.010370511175124563,0.09432848344297973,0.010370511175124563,0.09409599398937743,0.010518481816859297
    40000,2,2407.0,0.010140026354439556,0.0017132452312310375,0.010140026354439554,0.0017132452312310586,0.010951773657823755,0.002034858935977123
by_leaf_beta:
  config: {"dimension": 2, "level": 1, "sampler": {"draw": "by_leaf"}, "measure": {"type": "beta", "a": [2, 0.5], "b": 3}, "samples": [500, 40000]}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    500,1,6.0,0.1848189600044061,0.0,0.1848189600044061,0.0,0.1848189600044061,0.0
    40000,1,693.0,0.015849047377510903,0.0,0.015849047377510885,0.0,0.015849047377510903,0.0
by_leaf_normal:
  config: {"dimension": 1, "level": 2, "sampler": {"draw": "by_leaf"}, "measure": {"type": "truncated_normal", "mean": 0.4, "std": 0.2}, "samples": [500, 40000]}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    500,1,23.0,0.038680505112031124,0.0,0.03868050511203117,0.0,0.038680505112031124,0.0
    40000,1,1578.0,0.0038685570183143287,0.0,0.003868557018314359,0.0,0.0038685570183143287,0.0
by_leaf_far_normal:
  config: {"dimension": 1, "level": 1, "sampler": {"draw": "by_leaf"}, "measure": {"type": "truncated_normal", "mean": -2, "std": 1}, "samples": [500, 40000]}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    500,1,124.0,0.021350238477357442,0.0,0.02135023847735737,0.0,0.021350238477357442,0.0
    40000,1,9172.0,0.003078898224241781,0.0,0.003078898224241895,0.0,0.003078898224241781,0.0
sobol:
  config: {"dimension": 3, "level": 1, "sampler": {"type": "sobol", "seed": 2}, "runs": 2, "samples": [500, 4096]}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    500,2,62.0,0.0357329485386519,0.001576552594606559,0.0357329485386519,0.001576552594606554,0.0357329485386519,0.001576552594606559
    4096,2,512.0,0.0021029284091927574,0.0003575465462850735,0.0021029284091927574,0.0003575465462850712,0.0021029284091927574,0.0003575465462850735
plain_sobol:
  config: {"dimension": 2, "level": 1, "sampler": {"type": "sobol", "scramble": false}, "samples": [500, 4000]}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    500,1,125.0,0.013003829786930314,0.0,0.013003829786930305,0.0,0.013003829786930314,0.0
    4000,1,1000.0,0.000956957621950766,0.0,0.0009569576219507823,0.0,0.000956957621950766,0.0
compression:
  config: {"study": "compression", "dimension": 2, "samples": 500, "kernel": {"type": "matern", "nu": 0.5, "length": 0.1}, "tolerances": [0.01, 0.0001]}
  table: |
    degree,tolerance,error,entries_per_row
    1,0.01,0.007972494462323499,90.332
    1,0.0001,9.023348137883099e-05,293.112
    2,0.01,0.00834939669911111,89.364
    2,0.0001,8.408869211716549e-05,256.5
