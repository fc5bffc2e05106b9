"""Every setting, with its default and its checks. This module is light, so that `--help` is."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal

from dpseg.errors import SettingError
from dpseg.runtime.cores import core_count

SAMPLERS = ("blocked", "gibbs", "collapsed", "naive", "metropolis", "auxiliary")
PROCESSES = ("dp", "pitman-yor", "finite", "mfm")
COVARIANCES = ("full", "diag")
BASES = ("niw", "independent")
STARTS = ("kmeans", "random", "sequential", "one")
SPACES = ("lab", "rgb", "oklab")
MAX_MEGAPIXELS = 250

_OWNERS = {
    "alpha_prior": "dp",
    "discount": "pitman-yor",
    "components": "finite",
    "poisson_rate": "mfm",
}
_PAPER = {"sampler": "gibbs", "split_merge": False, "space": "rgb", "pixels": "all"}


def samplers_for(process: str, base: str) -> tuple[str, ...]:
    """The samplers that are exact for a model, the preferred one first."""
    if base == "independent":
        return ("auxiliary", "metropolis")
    return SAMPLERS[1:] if process == "pitman-yor" else SAMPLERS


@dataclass(frozen=True)
class MixtureSettings:
    """The model and its chains. Build one with `of`, which fills in the dependent defaults."""

    iters: int = 1200
    burn_in: int = iters // 6
    chains: int = 4
    init: str = STARTS[0]
    init_k: int | None = None  # None: each chain starts from a different K
    seed: int = 0
    sampler: str = SAMPLERS[0]
    split_merge: bool = True
    alpha: float = 1.0
    alpha_prior: tuple[float, float] | None = None
    kappa0: float = 0.01
    process: str = PROCESSES[0]
    discount: float = 0.25
    components: int | None = None
    poisson_rate: float = 1.0
    covariance: str = COVARIANCES[0]
    base: str = BASES[0]

    @classmethod
    def of(cls, **options: Any) -> "MixtureSettings":
        """Settings from the options that a user gave. None stands for one not given."""
        given = {name: value for name, value in options.items() if value is not None}
        process = _choice("process", given.get("process", cls.process), PROCESSES)
        for name, owner in _OWNERS.items():
            if name in given and process != owner:
                raise SettingError(f"{flag(name)} needs --process {owner}")
        given.setdefault("burn_in", whole("iters", given.get("iters", cls.iters), 1) // 6)
        given.setdefault("sampler", samplers_for(process, given.get("base", cls.base))[0])
        return cls(**given)

    def __post_init__(self) -> None:
        _keep(
            self,
            iters=whole("iters", self.iters, 1, 10**8),
            burn_in=whole("burn_in", self.burn_in, 0),
            chains=whole("chains", self.chains, 1, 1000),
            seed=whole("seed", self.seed, 0),
            alpha=_number("alpha", self.alpha, 1e-100, 1e6),
            kappa0=_number("kappa0", self.kappa0, 1e-12, 1e12),
            discount=_number("discount", self.discount, 0, 0.999),
            poisson_rate=_number("poisson_rate", self.poisson_rate, 1e-6, 1000),
            split_merge=bool(self.split_merge),
        )
        if self.burn_in >= self.iters:
            raise SettingError(f"--burn-in ({self.burn_in}) must be below --iters ({self.iters})")
        _choice("covariance", self.covariance, COVARIANCES)
        self._check_process()
        self._check_sampler()
        self._check_start()

    def _check_process(self) -> None:
        if _choice("process", self.process, PROCESSES) == "finite":
            if self.components is None:
                raise SettingError("--process finite needs --components")
            _keep(self, components=whole("components", self.components, 1, 10**5))
        if self.alpha_prior is not None:
            if not isinstance(self.alpha_prior, Sequence) or len(self.alpha_prior) != 2:
                raise SettingError("--alpha-prior takes two numbers: a shape and a rate")
            pair = tuple(_number("alpha_prior", value, 1e-6, 1e6) for value in self.alpha_prior)
            _keep(self, alpha_prior=pair)

    def _check_sampler(self) -> None:
        able = samplers_for(self.process, _choice("base", self.base, BASES))
        if _choice("sampler", self.sampler, SAMPLERS) not in able:
            model = f"--base {self.base}" if self.base != "niw" else f"--process {self.process}"
            raise SettingError(
                f"--sampler {self.sampler} is not exact for {model}; use {', '.join(able)}"
            )

    def _check_start(self) -> None:
        _choice("init", self.init, STARTS)
        if self.init_k is None:
            return
        _keep(self, init_k=whole("init_k", self.init_k, 1))
        if self.init == "sequential" or (self.init == "one" and self.init_k > 1):
            raise SettingError(f"--init {self.init} sets K itself; --init-k suits kmeans or random")
        if self.components is not None and self.init_k > self.components:
            raise SettingError(f"--init-k ({self.init_k}) exceeds --components ({self.components})")

    def record(self) -> dict[str, Any]:
        """As plain data, with null for what the chosen process does not use."""
        unused = {name: None for name, owner in _OWNERS.items() if owner != self.process}
        return asdict(self) | {"alpha_prior": self.alpha_prior and list(self.alpha_prior)} | unused


@dataclass(frozen=True)
class Settings:
    """All that decides a picture's result."""

    mixture: MixtureSettings
    space: str = SPACES[0]
    pixels: int | Literal["all"] = 2000
    paper: bool = False
    regions: int | bool = True  # A number of regions; True: as `detail` finds; False: none
    detail: float = 0.5

    @classmethod
    def of(cls, **options: Any) -> "Settings":
        """Settings from the options that a user gave, the mixture's among them."""
        given = {name: value for name, value in options.items() if value is not None}
        if given.get("paper"):
            for name, value in _PAPER.items():
                if given.setdefault(name, value) != value:
                    raise SettingError(
                        f"--paper is Algorithm 2 on every pixel in RGB; drop {flag(name)}"
                    )
            given = {"chains": 1, "init": "random" if "init_k" in given else "one"} | given
        if "detail" in given and given.get("regions", True) is not True:
            other = "--no-regions" if given["regions"] is False else "--regions"
            raise SettingError(f"--detail and {other} cannot be combined")
        own = {field.name: given.pop(field.name) for field in fields(cls) if field.name in given}
        return cls(MixtureSettings.of(**given), **own)

    def __post_init__(self) -> None:
        _choice("space", self.space, SPACES)
        _keep(self, detail=_number("detail", self.detail, 0, 1), paper=bool(self.paper))
        if self.pixels != "all":
            _keep(self, pixels=whole("pixels", self.pixels, 1, also=" or 'all'"))
        if not isinstance(self.regions, bool):
            _keep(self, regions=whole("regions", self.regions, 1))

    def record(self) -> dict[str, Any]:
        own = {name: value for name, value in asdict(self).items() if name != "mixture"}
        return self.mixture.record() | own


def pixel_limit(max_megapixels: float) -> int:
    return round(_number("max_megapixels", max_megapixels, 1e-6, 1e6) * 1e6)


def thread_count(threads: int | None) -> int:
    """`threads`, checked; by default one for each core."""
    return core_count() if threads is None else whole("threads", threads, 1, 1024)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def whole(name: str, value: Any, least: int, most: float = math.inf, also: str = "") -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise SettingError(f"{flag(name)} must be a whole number {span}{also}, not {value!r}")
    return int(value)


def _number(name: str, value: Any, least: float, most: float) -> float:
    if not isinstance(value, Real) or not least <= float(value) <= most:
        kind = "a positive number" if least > 0 else "a number"
        raise SettingError(f"{flag(name)} must be {kind} from {least:g} to {most:g}, not {value!r}")
    return float(value)


def _choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise SettingError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}")
    return str(value)


def _keep(settings: object, **checked: Any) -> None:
    """Store checked values as plain Python ones, so that kernels and JSON each see one type."""
    for name, value in checked.items():
        object.__setattr__(settings, name, value)
