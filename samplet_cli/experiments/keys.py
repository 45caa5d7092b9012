"""What the keys of a config may say, and what they mean."""

from pathlib import Path
from typing import Any

from .. import plugins
from ..arrays import Ints
from ..construction import dyadic, index_sets
from ..construction.measures import Beta, Measure, TruncatedNormal, Uniform
from ..sampling.samplers import Sampler
from . import studies
from .config import Config, Settings
from .entries import Entry

MAX_POINTS = 10**15
MAX_RUNS = 10_000
MAX_SIZES = 1000


def resolve(root: Entry, name: str, *, spare_runs: bool = False) -> Config:
    """With `spare_runs`, points that are the same in every run get one run, whatever the config says."""
    named, known = root.fields([], None).get("study"), studies.by_name()
    study = known[named.choice(known) if named else studies.DEFAULT]
    keys = [*study.required, *study.optional]
    given = root.fields(["dimension", *study.required], ["study", "index_set", *study.optional])
    dimension = given["dimension"].integer(1, study.max_dimension)
    level = given["level"].integer(1, dyadic.MAX_DEPTH // dimension) if "level" in given else 0
    indices, index_settings = _index_set(given.get("index_set"), dimension)
    measure, measure_settings = _measure(given.get("measure"), dimension)
    runs = given["runs"].integer(1, MAX_RUNS) if "runs" in given else 1
    sizes = _sizes(given["samples"]) if "samples" in given else []
    may_be_exact = "reference" in study.optional
    reference = _reference(given["reference"], sizes, exact=may_be_exact) if "reference" in given else None
    chunk_size = given["chunk_size"].integer(1, 2**36) if "chunk_size" in given else None

    listed = given["samplers"].items() if "samplers" in given else [given["sampler"]] if "sampler" in given else []
    samplers = [_sampler(entry) for entry in listed or [Entry(kind, root.place) for kind in study.samplers]]
    if len({type(sampler) for sampler in samplers}) < len(samplers):
        given["samplers"].fail("a type of sampler is listed twice; list each once")
    if runs > 1 and not any(sampler.varies for sampler in samplers):
        if not spare_runs:
            given["runs"].fail(f"these {samplers[0].title} points are the same in every run; set runs to 1")
        runs = 1
    for sampler in samplers if sizes else []:
        with (given.get("sampler") or given["samples"]).blamed():
            sampler.check(dimension, reference or sizes[-1])

    resolved = {
        "level": level,
        "sampler": samplers[0].settings(),
        "samplers": [sampler.settings() for sampler in samplers],
        "measure": measure_settings,
        "runs": runs,
        "samples": sizes,
        "reference": reference or "exact",
        "chunk_size": chunk_size,
        **study.own_settings(given),
    }
    settings = {"study": study.name, "dimension": dimension, "index_set": index_settings}
    settings |= {key: value for key, value in resolved.items() if key in keys and value is not None}
    return Config(
        name=name,
        settings=settings,
        study=study,
        dimension=dimension,
        level=level,
        indices=indices,
        samplers=tuple(samplers),
        measure=measure,
        runs=runs,
        sizes=tuple(sizes),
        reference=reference,
        chunk_size=chunk_size,
        place=given.get("level", given["dimension"]).place,
    )


def index_set_of(root: Entry) -> tuple[Ints, bool]:
    """The index set of a config that may lack all other keys, and whether its measure is non-uniform."""
    keys = [key for study in studies.by_name().values() for key in (*study.required, *study.optional)]
    given = root.fields(["dimension"], dict.fromkeys(["study", "index_set", "sweep", *keys]))
    dimension = given["dimension"].integer(1, dyadic.MAX_DEPTH)
    measure = _measure(given.get("measure"), dimension)[0]
    return _index_set(given.get("index_set"), dimension)[0], measure != Uniform()


def _index_set(entry: Entry | None, dimension: int) -> tuple[Ints, Settings]:
    if entry is None:
        return index_sets.total_degree(dimension, 2), {"type": "total_degree", "degree": 2}
    keys = dict.fromkeys(index_sets.BY_DEGREE, ("degree",)) | {"weighted": ("weights", "degree")}
    kind = _type(entry, [*keys, "explicit"], "total_degree")
    given = entry.spelled_out().fields(keys.get(kind, ["indices"]), ["type"])
    with entry.blamed():
        if kind == "explicit":
            rows = [_per_axis(row, dimension) for row in given["indices"].items()]
            indices = index_sets.explicit([[item.integer(0, index_sets.MAX_DEGREE) for item in row] for row in rows])
            return indices, {"type": kind, "indices": indices.tolist()}
        if kind == "weighted":
            weights = [item.number() for item in _per_axis(given["weights"], dimension)]
            bound = given["degree"].number()
            return index_sets.weighted(weights, bound), {"type": kind, "weights": weights, "degree": bound}
        degree = given["degree"].integer(0, index_sets.MAX_DEGREE)
        return index_sets.BY_DEGREE[kind](dimension, degree), {"type": kind, "degree": degree}


def _type(entry: Entry, options: list[str], default: str) -> str:
    named = entry.spelled_out().fields([], None).get("type")
    return named.choice(options) if named else default


def _per_axis(entry: Entry, dimension: int) -> list[Entry]:
    if len(entry.items()) != dimension:
        entry.fail(f"{entry.key} has {len(entry.items())} numbers; give {dimension}, one per axis")
    return entry.items()


def _sampler(entry: Entry) -> Sampler:
    kinds = plugins.members(Sampler)
    kind = kinds[_type(entry, list(kinds), "random")]
    given = entry.spelled_out().fields([], ["type", *kind.KEYS])
    with entry.blamed():
        return kind(**{key: _value(given[key], kind.KEYS[key]) for key in kind.KEYS if key in given})


def _value(entry: Entry, kind: Any) -> Any:
    if isinstance(kind, range):
        return entry.integer(kind[0], kind[-1])
    if isinstance(kind, tuple):
        return entry.choice(kind)
    if kind is bool:
        return entry.boolean()
    return entry.path() if kind is Path else entry.text()


def _measure(entry: Entry | None, dimension: int) -> tuple[Measure, Settings]:
    if entry is None:
        return Uniform(), {"type": "uniform"}
    kinds: dict[str, tuple[type[Measure], list[str]]] = {
        "uniform": (Uniform, []),
        "beta": (Beta, ["a", "b"]),
        "truncated_normal": (TruncatedNormal, ["mean", "std"]),
    }
    kind = _type(entry, list(kinds), "uniform")
    measure, keys = kinds[kind]
    given = entry.spelled_out().fields(keys, ["type"])
    values = {key: given[key].numbers() if isinstance(given[key].value, list) else given[key].number() for key in keys}
    with entry.blamed():
        built = measure(**values)
        built.check_dimension(dimension)
    return built, {"type": kind, **values}


def _sizes(entry: Entry) -> list[int]:
    if isinstance(entry.value, dict):
        given = entry.fields(["exponents"], ["base"])
        base = given["base"].integer(0, MAX_POINTS) if "base" in given else 2  # plain powers of two
        exponents = [e.integer(1, 49) for e in given["exponents"].items()]
        if len(exponents) != 2 or exponents[0] > exponents[1] or (base == 0 and exponents[0] == 1):
            given["exponents"].fail("exponents must be [first, last], in rising order, with base + 2^first > 2")
        return [base + 2**i - 2 for i in range(exponents[0], exponents[1] + 1)]
    items = entry.items() if isinstance(entry.value, list) else [entry]
    if len(items) > MAX_SIZES:
        entry.fail(f"samples lists {len(items)} sizes; list at most {MAX_SIZES}")
    return sorted({item.integer(1, MAX_POINTS) for item in items})


def _reference(entry: Entry, sizes: list[int], *, exact: bool) -> int | None:
    if exact and isinstance(entry.value, str) and entry.value.lower().startswith("e"):
        entry.choice(["exact"])
        return None
    reference = entry.integer(1, MAX_POINTS)
    if sizes[-1] >= reference:
        entry.fail(f"the trial size {sizes[-1]} is not smaller than the reference {reference}; raise the reference")
    return reference
