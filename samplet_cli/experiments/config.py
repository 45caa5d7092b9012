"""What a config may say, and what it means."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..arrays import Ints
from ..construction import dyadic, index_sets
from ..construction.measures import Beta, Measure, TruncatedNormal, Uniform
from ..errors import SampletError
from ..files.text import read_lines
from ..sampling.streams import Halton, Random, Stream
from . import entries
from .entries import Entry

MAX_BYTES = 2**18
MAX_POINTS = 10**15
MAX_RUNS = 10_000
MAX_SIZES = 1000
_MAX_GRID_DIMENSION = 8  # for a sup-norm taken on a grid
Settings = dict[str, Any]

STUDY_KEYS = {  # required, then optional
    "filters": (["level", "samples"], ["sampler", "measure", "runs", "reference", "chunk_size"]),
    "polynomials": (["samples"], ["samplers", "runs"]),
    "completeness": (["level"], ["measure"]),
    "signs": (["level", "samples", "reference"], ["sampler"]),
}


@dataclass(frozen=True)
class Config:
    """A checked config. `settings` is its resolved form, with defaults filled in: itself a valid config."""

    name: str
    settings: Settings
    study: str
    dimension: int
    level: int
    indices: Ints
    samplers: tuple[Random | Halton, ...]
    measure: Measure
    runs: int
    sizes: tuple[int, ...]
    reference: int | None  # None for the exact limit
    chunk_size: int | None
    place: str  # where the level was set, for complaints about the size of the tree

    @property
    def leaves(self) -> int:
        return 2 ** (self.dimension * self.level)

    @property
    def all_sizes(self) -> tuple[int, ...]:
        return (*self.sizes, self.reference) if self.reference else self.sizes

    def stream(self, run: int = 0) -> Stream:
        return Stream(self.samplers[0], self.dimension, run, self.measure)

    def runs_of(self, sampler: Random | Halton) -> int:
        """Halton points are the same in every run, so they get one."""
        return 1 if isinstance(sampler, Halton) else self.runs


def sampler_name(sampler: Random | Halton) -> str:
    return type(sampler).__name__.lower()


def _read(path: Path) -> Entry:
    if path.stat().st_size > MAX_BYTES:
        raise SampletError(f"{path} exceeds the {MAX_BYTES // 1024} kB a config may have; check that it is one")
    return entries.parse(read_lines(path), str(path))


def load(path: Path, overrides: Iterable[str] = ()) -> Config:
    root = _read(path)
    root.fields([], None)
    for assignment in overrides:
        root = entries.override(root, assignment)
    return resolve(root, path.stem)


def load_index_set(path: Path) -> tuple[Ints, bool]:
    """The index set of a config that may lack all other keys, and whether its measure is non-uniform."""
    keys = [key for required, optional in STUDY_KEYS.values() for key in required + optional]
    given = _read(path).fields(["dimension"], dict.fromkeys(["study", "index_set", *keys]))
    dimension = given["dimension"].integer(1, dyadic.MAX_DEPTH)
    measure = _measure(given.get("measure"), dimension)[0]
    return _index_set(given.get("index_set"), dimension)[0], measure != Uniform()


def resolve(root: Entry, name: str) -> Config:
    named = root.fields([], None).get("study")
    study = named.choice(STUDY_KEYS) if named else "filters"
    required, optional = STUDY_KEYS[study]
    given = root.fields(["dimension", *required], ["study", "index_set", *optional])
    dimension = given["dimension"].integer(1, _MAX_GRID_DIMENSION if study == "polynomials" else dyadic.MAX_DEPTH)
    level = given["level"].integer(1, dyadic.MAX_DEPTH // dimension) if "level" in given else 0
    indices, index_settings = _index_set(given.get("index_set"), dimension)
    measure, measure_settings = _measure(given.get("measure"), dimension)
    runs = given["runs"].integer(1, MAX_RUNS) if "runs" in given else 1
    sizes = _sizes(given["samples"]) if "samples" in given else []
    reference = _reference(given["reference"], sizes, exact=study != "signs") if "reference" in given else None
    chunk_size = given["chunk_size"].integer(1, 2**36) if "chunk_size" in given else None

    if "samplers" in given:
        samplers = [_sampler(item) for item in given["samplers"].items()]
        if len({type(sampler) for sampler in samplers}) < len(samplers):
            given["samplers"].fail("a type of sampler is listed twice; list each once")
    else:
        samplers = [Random(), Halton()] if "samplers" in optional else [_sampler(given.get("sampler"))]
    if runs > 1 and all(isinstance(sampler, Halton) for sampler in samplers):
        given["runs"].fail("unscrambled Halton points are the same in every run; set runs to 1")
    for sampler in samplers:
        if isinstance(sampler, Halton):
            with (given.get("sampler") or given["samples"]).blamed():
                sampler.check_length(dimension, reference or sizes[-1])

    described = [{"type": sampler_name(sampler), **asdict(sampler)} for sampler in samplers]
    resolved = {
        "level": level,
        "sampler": described[0],
        "samplers": described,
        "measure": measure_settings,
        "runs": runs,
        "samples": sizes,
        "reference": reference or "exact",
        "chunk_size": chunk_size,
    }
    settings = {"study": study, "dimension": dimension, "index_set": index_settings}
    settings |= {key: value for key, value in resolved.items() if key in required + optional and value is not None}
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


def differences(old: Settings, new: Settings, prefix: str = "") -> list[str]:
    """What changed, as phrases such as "sampler.seed was 1 and is now 2"."""
    found = []
    for key in {**old, **new}:
        before, after = old.get(key, "not set"), new.get(key, "not set")
        if isinstance(before, dict) and isinstance(after, dict):
            found += differences(before, after, f"{prefix}{key}.")
        elif before != after:
            long = max(len(str(before)), len(str(after))) > 60
            found.append(f"{prefix}{key} " + ("changed" if long else f"was {before} and is now {after}"))
    return found


def _type(entry: Entry, options: list[str], default: str) -> str:
    named = entry.spelled_out().fields([], None).get("type")
    return named.choice(options) if named else default


def _per_axis(entry: Entry, dimension: int) -> list[Entry]:
    if len(entry.items()) != dimension:
        entry.fail(f"{entry.key} has {len(entry.items())} numbers; give {dimension}, one per axis")
    return entry.items()


def _sampler(entry: Entry | None) -> Random | Halton:
    if entry is None:
        return Random()
    halton = _type(entry, ["random", "halton"], "random") == "halton"
    given = entry.spelled_out().fields([], ["type", "start" if halton else "seed"])
    if halton:
        return Halton(given["start"].integer(0, MAX_POINTS) if "start" in given else 0)
    return Random(given["seed"].integer(0, 2**128) if "seed" in given else 0)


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
        given = entry.fields(["base", "exponents"])
        base, exponents = (
            given["base"].integer(0, MAX_POINTS),
            [e.integer(1, 49) for e in given["exponents"].items()],
        )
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
