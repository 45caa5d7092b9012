"""A check on a user's own points, which unlike a sampler's need not follow the config's measure."""

import warnings

from ...construction.measures import Uniform
from ...errors import AccuracyWarning
from ...sampling import leaf_counts
from ..config.checked import Config
from ..storage.unfinished import Store
from . import streaming


def check_they_follow_the_measure(config: Config, store: Store) -> None:
    """Warn if the leaf counts at some size are far from what the measure gives. The error would stall in silence."""
    if not config.samplers[0].EXTERNAL:
        return
    masses = config.measure.leaf_masses(config.dimension, config.level)
    for size in reversed(config.all_sizes):
        if misfit := leaf_counts.worst_misfit(store[streaming.group(0, size)]["leaf_counts"], masses):
            found, expected = misfit
            message = (
                f"the first {size:,} points don't follow the config's measure, so limit_error will stall: "
                f"a cluster holds {found:,} where {expected:,.0f} are expected; {_remedy(config, size)}"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=1)
            return


def _remedy(config: Config, size: int) -> str:
    if size < config.all_sizes[-1]:
        return "all of them together do, so shuffle the rows"
    if config.measure != Uniform() and config["sampler"].get("follows") == "uniform":
        return "they were taken as uniform and mapped to it, so if they follow it already, set sampler.follows: measure"
    return "set `measure` to theirs with sampler.follows: measure, or read only scaling_error against a reference size"
