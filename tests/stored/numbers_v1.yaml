# Configs with the tables that commit d1e3f3f gave for them.
random:
  config: {"dimension": 2, "level": 2, "sampler": {"type": "random", "seed": 3}, "runs": 2, "samples": [500, 4000], "reference": 20000}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    500,2,22.0,0.10881047688049392,0.002808987996827322,0.10881047688049392,0.002808987996827332,0.10838678972553907,0.006690344344508919
    4000,2,214.5,0.033091634848777016,0.003654070269655441,0.033091634848777016,0.0036540702696554435,0.035624361155695436,0.0007977742648981814
halton:
  config: {"dimension": 3, "level": 1, "sampler": {"type": "halton", "start": 7}, "samples": [500, 4000]}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    500,1,61.0,0.06182349743815461,0.0,0.06182349743815461,0.0,0.06182349743815461,0.0
    4000,1,498.0,0.010679470970825654,0.0,0.010679470970825647,0.0,0.010679470970825654,0.0
beta:
  config: {"dimension": 2, "level": 2, "sampler": {"type": "random", "seed": 3}, "measure": {"type": "beta", "a": [2, 0.5], "b": [2, 1]}, "samples": [3000, 9000]}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    3000,1,49.0,0.05634854437436268,0.0,0.056348544374362666,0.0,0.05634854437436268,0.0
    9000,1,168.0,0.03032761147642665,0.0,0.03032761147642665,0.0,0.03032761147642665,0.0
normal:
  config: {"dimension": 2, "level": 2, "sampler": "halton", "measure": {"type": "truncated_normal", "mean": 0.4, "std": 0.3}, "samples": [3000, 9000]}
  table: |
    n,runs,min_leaf,scaling_error,scaling_std,samplet_error,samplet_std,limit_error,limit_std
    3000,1,35.0,0.017700792011300467,0.0,0.017700792011300488,0.0,0.017700792011300467,0.0
    9000,1,111.0,0.0065742788863759226,0.0,0.006574278886375929,0.0,0.0065742788863759226,0.0
polynomials:
  config: {"study": "polynomials", "dimension": 2, "runs": 2, "samples": [64, 1000]}
  table: |
    n,random_error,random_std,random_l2_star_discrepancy,halton_error,halton_std,halton_l2_star_discrepancy
    64,1.615400759323891,0.6352233772089098,0.04005690364968919,0.46736523281150594,0.0,0.016409436360001473
    1000,0.15834949551526672,0.024967552498654937,0.009091795938618284,0.039679474646224386,0.0,0.0016798845829551392
polynomials_high:
  config: {"study": "polynomials", "dimension": 1, "index_set": {"degree": 10}, "samples": [64, 50000]}
  table: |
    n,random_error,random_std,random_star_discrepancy,halton_error,halton_std,halton_star_discrepancy
    64,78.39989949390797,0.0,0.07732912573481421,6.282183328544778,0.0,0.015625
    50000,0.05856372712035624,0.0,0.004288521602117668,0.01767233515188241,0.0,8.407226562500257e-05
signs:
  config: {"study": "signs", "dimension": 2, "level": 2, "sampler": {"type": "random", "seed": 3}, "samples": [150, 200, 300, 4000], "reference": 20000}
  table: |
    n,positive_error,householder_error
    200,0.2035182491505978,0.38625105242309327
    300,0.1501513547289429,0.360978951817887
    4000,0.03567545271538253,0.08219571394995855
completeness:
  config: {"study": "completeness", "dimension": 2, "level": 3}
  table: |
    level,functions,jump_error,smooth_error
    0,6,0.21596118129056663,0.20240776804424054
    1,24,0.152707615763617,0.03969228606445198
    2,96,0.1079805906452833,0.005309677141141289
    3,384,0.07635380788180848,0.0006750418445177719
completeness_normal:
  config: {"study": "completeness", "dimension": 2, "level": 2, "measure": {"type": "truncated_normal", "mean": 0.4, "std": 0.1}}
  table: |
    level,functions,jump_error,smooth_error
    0,6,0.2526496737025396,0.030212590288782912
    1,24,0.2454044443369922,0.012817706986790878
    2,96,0.1823769432393973,0.004929915781513704
