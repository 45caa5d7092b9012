# Configs with the tables that commit 902ddba gave for them.
fmca:
  config: {"dimension": 2, "level": 2, "sampler": {"type": "halton", "start": 101}, "samples": [117, 910], "reference": 20000, "convention": "fmca"}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std,flipped_share
    117,1,6.0,0.4874133909666716,0.0,0.4874133909666715,0.0,0.2529470992911029,0.0,0.8125
    910,1,55.0,0.12945575485229013,0.0,0.12945575485229016,0.0,0.03512153582234876,0.0,0.25
fmca_exact:
  config: {"dimension": 2, "level": 2, "sampler": {"type": "random", "seed": 2, "draw": "by_leaf"}, "runs": 3, "samples": [500, 4000], "convention": "fmca"}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std,flipped_share
    500,3,22.666666666666668,0.3100269685212847,0.044129414231332154,0.3100269685212847,0.0441294142313321,0.13166374731174868,0.007121492717515143,0.5833333333333334
    4000,3,223.33333333333334,0.07728603860880623,0.025920488321551235,0.07728603860880623,0.025920488321551242,0.0389102356794277,0.002470031066415271,0.10416666666666667
fmca_beta:
  config: {"dimension": 3, "level": 1, "sampler": "sobol", "measure": {"type": "beta", "a": 2, "b": 3}, "samples": [900, 4096], "convention": "fmca"}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std,flipped_share
    900,1,26.0,0.22754358969265964,0.0,0.22754358969265967,0.0,0.08618424321633489,0.0,0.5
    4096,1,125.0,0.05340728689445762,0.0,0.05340728689445762,0.0,0.020036093366356655,0.0,0.125
signs:
  config: {"study": "signs", "dimension": 2, "level": 2, "sampler": {"type": "halton", "start": 101}, "samples": [50, 117, 910, 5000], "reference": 20000}
  table: |
    n,positive_error,householder_error
    117,0.19952227263401306,0.4072328570490598
    910,0.02621389148733622,0.16648608625047326
    5000,0.004229956274702815,0.07477712508190154
signs_by_leaf:
  config: {"study": "signs", "dimension": 1, "level": 3, "sampler": {"draw": "by_leaf"}, "samples": [200, 5000], "reference": 20000}
  table: |
    n,positive_error,householder_error
    200,0.04499235998259909,0.1683610514302985
    5000,0.007827296557563578,0.007827296557563602
