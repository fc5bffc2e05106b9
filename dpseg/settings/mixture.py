"""The settings of the mixture and its chains."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any, ClassVar, Literal

from dpseg.errors import SettingError
from dpseg.settings.checks import choice, flag, keep, number, whole

SAMPLERS = ("blocked", "gibbs", "collapsed", "naive", "metropolis", "auxiliary")
PROCESSES = ("dp", "pitman-yor", "finite", "mfm")
COVARIANCES = ("full", "diag")
BASES = ("niw", "independent")
STARTS = ("kmeans", "random", "sequential", "one")

_OWNERS = {
    "alpha_prior": "dp",
    "discount": "pitman-yor",
    "components": "finite",
    "poisson_rate": "mfm",
}


def samplers_for(process: str, base: str) -> tuple[str, ...]:
    """The samplers that are exact for a model, the preferred one first."""
    if base == "independent":
        return ("auxiliary", "metropolis")
    return SAMPLERS[1:] if process == "pitman-yor" else SAMPLERS


def _iters(given: Any) -> int | Literal["auto"]:
    if isinstance(given, str) and given == "auto":
        return "auto"
    return whole("iters", given, 1, 10**8, ", or auto")


@dataclass(frozen=True)
class MixtureSettings:
    """The model and its chains. Build one with `of`, which fills in the dependent defaults."""

    FEWEST_KEPT: ClassVar[int] = 1000  # Iterations after burn-in, before `auto` may stop
    CAP: ClassVar[int] = 30_000  # Iterations of each chain, at which `auto` gives up

    iters: int | Literal["auto"] = 1200
    burn_in: int = 200
    chains: int = 4
    init: str = STARTS[0]
    init_k: int | None = None  # None: each chain starts from a different K
    seed: int = 0
    sampler: str = SAMPLERS[0]
    split_merge: bool = True
    alpha: float = 1.0
    alpha_prior: tuple[float, float] | None = None
    kappa0: float = 0.01
    prior_scale: float | Literal["learn"] = 1.0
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
        process = choice("process", given.get("process", cls.process), PROCESSES)
        for name, owner in _OWNERS.items():
            if name in given and process != owner:
                raise SettingError(f"{flag(name)} needs --process {owner}")
        if (iters := _iters(given.get("iters", cls.iters))) != "auto":
            given.setdefault("burn_in", iters // 6)
        given.setdefault("sampler", samplers_for(process, given.get("base", cls.base))[0])
        return cls(**given)

    def __post_init__(self) -> None:
        keep(
            self,
            iters=_iters(self.iters),
            burn_in=whole("burn_in", self.burn_in, 0),
            chains=whole("chains", self.chains, 1, 1000),
            seed=whole("seed", self.seed, 0),
            alpha=number("alpha", self.alpha, 1e-100, 1e6),
            kappa0=number("kappa0", self.kappa0, 1e-12, 1e12),
            discount=number("discount", self.discount, 0, 0.999),
            poisson_rate=number("poisson_rate", self.poisson_rate, 1e-6, 1000),
            split_merge=bool(self.split_merge),
        )
        if self.burn_in >= self.most_iters:
            most = f"auto, at most {self.CAP}" if self.iters == "auto" else self.iters
            raise SettingError(f"--burn-in ({self.burn_in}) must be below --iters ({most})")
        choice("covariance", self.covariance, COVARIANCES)
        self._check_prior_scale()
        self._check_process()
        self._check_sampler()
        self._check_start()

    @property
    def most_iters(self) -> int:
        """The iterations of each chain; under `auto`, the cap on them."""
        return self.CAP if self.iters == "auto" else self.iters

    def _check_prior_scale(self) -> None:
        given = self.prior_scale
        if isinstance(given, str) and given == "learn":
            return
        if isinstance(given, bool) or not isinstance(given, Real) or not 1e-5 <= given <= 1e5:
            raise SettingError(
                f"--prior-scale must be a number from 1e-05 to 100000, or learn, not {given!r}"
            )
        keep(self, prior_scale=float(given))

    def _check_process(self) -> None:
        if choice("process", self.process, PROCESSES) == "finite":
            if self.components is None:
                raise SettingError("--process finite needs --components")
            keep(self, components=whole("components", self.components, 1, 10**5))
        if self.alpha_prior is not None:
            if not isinstance(self.alpha_prior, Sequence) or len(self.alpha_prior) != 2:
                raise SettingError("--alpha-prior takes two numbers: a shape and a rate")
            pair = tuple(number("alpha_prior", value, 1e-6, 1e6) for value in self.alpha_prior)
            keep(self, alpha_prior=pair)

    def _check_sampler(self) -> None:
        able = samplers_for(self.process, choice("base", self.base, BASES))
        if choice("sampler", self.sampler, SAMPLERS) not in able:
            model = f"--base {self.base}" if self.base != "niw" else f"--process {self.process}"
            raise SettingError(
                f"--sampler {self.sampler} is not exact for {model}; use {', '.join(able)}"
            )

    def _check_start(self) -> None:
        choice("init", self.init, STARTS)
        if self.init_k is None:
            return
        keep(self, init_k=whole("init_k", self.init_k, 1))
        if self.init == "sequential" or (self.init == "one" and self.init_k > 1):
            raise SettingError(f"--init {self.init} sets K itself; --init-k suits kmeans or random")
        if self.components is not None and self.init_k > self.components:
            raise SettingError(f"--init-k ({self.init_k}) exceeds --components ({self.components})")

    def record(self) -> dict[str, Any]:
        """As plain data, with null for what the chosen process does not use."""
        unused = {name: None for name, owner in _OWNERS.items() if owner != self.process}
        return asdict(self) | {"alpha_prior": self.alpha_prior and list(self.alpha_prior)} | unused
