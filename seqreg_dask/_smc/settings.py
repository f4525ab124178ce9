"""The sampler's settings: their defaults and their checks."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from .._core.checks import checked_seed, flag, one_of, positive, whole
from .._core.errors import SeqregError
from .._core.limits import MAX_FUNCTIONS, MAX_PARTICLES, MIN_PARTICLES
from .._models import traits
from .state import Settings

Option = tuple[Any, Callable[[str, Any], Any]]  # the default, and the check

INITIAL = 10
_COMMON: dict[str, Option] = {
    "shard_size": (None, partial(whole, low=MIN_PARTICLES, high=MAX_PARTICLES)),
    "burn_in": (240, partial(whole, low=32, high=10**7)),
    "thinning": (4, partial(whole, low=1, high=10**4)),
}
_RESAMPLING: Option = ("multinomial", partial(one_of, choices=("multinomial", "systematic")))
_OPTIONS: dict[str, dict[str, Option]] = {
    "adaptive": {
        **_COMMON,
        "resampling": _RESAMPLING,
        "candidates": (None, partial(whole, low=2, high=256)),
    },
    "paper": {
        **_COMMON,
        "resampling": _RESAMPLING,
        "centring": (True, flag),
        "centring_weight": (True, flag),
        "kappa_ini": (100.0, positive),
        "kappa_move": (1000.0, positive),
        "steps": (30, partial(whole, low=1, high=1000)),
        "annealing": (0, partial(whole, low=0, high=1000)),
    },
    "mcmc": {**_COMMON, "centring": (False, flag)},
}


def make_settings(
    functions: int,
    method: Any,
    particles: Any,
    initial: Any,
    seed: Any,
    options: Any,
    likelihood: str | None = None,
    fixed: bool = False,
) -> Settings:
    """One function is enough if the template is `fixed`."""
    method = one_of("method", method, _OPTIONS)
    if functions < 2 - fixed:
        raise SeqregError(f"registration needs at least 2 functions and has {functions}; give more")
    initial = whole("initial", INITIAL if initial is None else initial, 2 - fixed, MAX_FUNCTIONS)
    return Settings(
        method=method,
        particles=whole("particles", particles, MIN_PARTICLES, MAX_PARTICLES),
        initial=functions if method == "mcmc" else min(initial, functions),
        seed=checked_seed(seed),
        options=_options(method, {} if options is None else options, likelihood),
    )


def _options(method: str, given: Any, likelihood: str | None) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise SeqregError(f"options is {given!r}; give a dict of names and values")
    known, own = _OPTIONS[method], traits(likelihood).options.get(method, {}) if likelihood else {}
    for name in given:
        one_of(f"an option of method {method!r}", name, known)
    return {
        name: own.get(name, default) if given.get(name) is None else check(name, given[name])
        for name, (default, check) in known.items()
    }
