# The L2 error of the projection against the level, for a smooth function and for a jump.
study: completeness
dimension: 2
level: 6  # levels 0 ... 6
index_set: {type: total_degree, degree: 2}
