"""The settings of the mixture and its chains."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any, ClassVar, Literal

from dpseg.errors import SettingError
from dpseg.settings.declare import choice, flag, keep, number, one_of, option, whole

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

    iters: int | Literal["auto"] = option(
        1200,
        "Everyday",
        "Iterations of each chain; auto runs until they agree.",
        int,
        word="auto",
    )
    burn_in: int = option(
        200, "Chain", "Iterations left out at first.", int, shown="a sixth of --iters"
    )
    chains: int = option(4, "Chain", "Independent chains, pooled in the histogram of K.", int)
    init: str = one_of(STARTS, "Chain", "How points are first put into clusters.")
    init_k: int | None = option(  # None: each chain starts from a different K
        None, "Chain", "Clusters that every chain starts with.", int, shown="from 1 to 64"
    )
    seed: int = option(0, "Everyday", "The same seed gives the same result.", int)
    sampler: str = one_of(SAMPLERS, "Chain", "Left out, one that is exact for the model.")
    split_merge: bool = option(
        True, "Chain", "Exact moves on whole clusters. Without them K stays near where it starts."
    )
    alpha: float = option(
        1.0, "Model", "Concentration. Larger gives a few more, small, clusters.", float
    )
    alpha_prior: tuple[float, float] | None = option(
        None,
        "Model",
        "dp: learn alpha under this Gamma prior.",
        (float, float),
        metavar="SHAPE RATE",
    )
    kappa0: float = option(
        0.01, "Model", "Prior weight of the mean. Smaller gives fewer clusters.", float
    )
    prior_scale: float | Literal["learn"] = option(
        1.0,
        "Model",
        "Times the prior's cluster width (a variance). Smaller suits many tight clusters.",
        float,
        word="learn",
    )
    process: str = one_of(PROCESSES, "Model", "The prior on partitions.")
    discount: float = option(0.25, "Model", "pitman-yor: from 0 to below 1.", float)
    components: int | None = option(None, "Model", "finite: the most clusters there can be.", int)
    poisson_rate: float = option(1.0, "Model", "mfm: the prior mean of K - 1.", float)
    covariance: str = one_of(COVARIANCES, "Model", "The shape of the clusters.")
    base: str = one_of(BASES, "Model", "The prior on a cluster's mean and covariance.")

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
