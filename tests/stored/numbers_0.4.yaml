# Configs with the tables that commit 678c131 gave for them.
normal_by_leaf:
  config: {"dimension": 3, "level": 1, "sampler": {"type": "random", "seed": 4, "draw": "by_leaf"}, "measure": {"type": "truncated_normal", "mean": [0.3, 0.5, 0.6], "std": 0.4}, "runs": 2, "samples": [2000, 9000], "reference": 40000}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    2000,2,152.5,0.05996844478173373,0.004441808010632762,0.05996844478173374,0.004441808010632772,0.06230989722484752,0.0047635020972672144
    9000,2,701.5,0.026509492079530773,0.0017981925430239454,0.026509492079530777,0.0017981925430239501,0.029873084766691503,0.0021959493528265353
fmca_normal_exact:
  config: {"dimension": 2, "level": 2, "sampler": {"type": "halton", "start": 101}, "measure": {"type": "truncated_normal", "mean": 0.5, "std": 0.3}, "samples": [1000, 5000], "convention": "fmca"}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std,flipped_share
    1000,1,28.0,0.16333352143971042,0.0,0.1633335214397104,0.0,0.05178230359228223,0.0,0.25
    5000,1,145.0,0.04503123445941408,0.0,0.045031234459414086,0.0,0.010717501924182877,0.0,0.125
signs:
  config: {"study": "signs", "dimension": 2, "level": 2, "sampler": "sobol", "samples": [512, 2048], "reference": 16384}
  table: |
    n,positive_error,householder_error
    512,0.024615690595785465,0.07323860077134495
    2048,0.0029600506807130663,0.029417747978505625
completeness_beta:
  config: {"study": "completeness", "dimension": 2, "level": 2, "measure": {"type": "beta", "a": 2, "b": 3}}
  table: |
    level,functions,jump_error,smooth_error
    0,6,0.2570690101535798,0.138605521279571
    1,24,0.20051433890983347,0.02950721828751252
    2,96,0.14341788301357994,0.004985935438878625
