"""The parameters of the Gaussian-noise (GN) model, and the noise of a link or a node.

The model is the incoherent one in closed form (Poggiolini et al., arXiv:1209.0394, Eq. 120 and
123). Noise is measured as the noise-to-signal ratio (NSR), which is 1 / SNR in the signal's own
bandwidth and adds up along a path.
"""

import dataclasses
import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from eon_gym.compiled import Floats
from eon_gym.errors import InputError, quote, unknown
from eon_gym.errors.checks import one_of, real

_SLOT_HZ, _WAVELENGTH_M, _LIGHT_M_PER_S, _PLANCK = 12.5e9, 1550e-9, 299_792_458.0, 6.62607015e-34
_MOST_SPAN_LOSS_DB = 200
_DECIBELS = partial(real, least=-100, most=100)
_CHECKS = {
    "span_km": partial(real, least=0.1, most=10_000),
    "loss_db_per_km": partial(real, least=1e-3, most=100),
    "noise_figure_db": _DECIBELS,
    "power_dbm_per_slot": _DECIBELS,
    "node_loss_db": partial(real, most=100),
    "margin_db": _DECIBELS,
    "dispersion_ps_per_nm_km": partial(real, least=1e-3, most=1000),
    "nonlinearity_per_w_km": partial(real, most=1000),
}


@dataclass(frozen=True)
class Fibre:
    """The physical parameters of the Gaussian-noise (GN) model.

    Pass one as the setting `impairments` to choose each tree's modulation format by the SNR of its
    receivers rather than by its length. `str(fibre)` is the text that `--impairments` takes.

    Attributes:
        span_km: The greatest distance between amplifiers. A link is cut into equal spans.
        loss_db_per_km: The fibre's attenuation.
        noise_figure_db: The noise figure of every amplifier.
        power_dbm_per_slot: The launch power in each 12.5 GHz, whatever `slot_ghz` is.
        node_loss_db: The loss of a node that feeds one output. Splitting adds to it.
        margin_db: A safety margin, added to the SNR threshold of each modulation format.
        loading: "full" computes interference as if every slot carried a signal, and "actual"
            computes it from the active channels.
        dispersion_ps_per_nm_km: The fibre's chromatic dispersion at 1550 nm.
        nonlinearity_per_w_km: The fibre's nonlinear coefficient γ.

    Raises:
        InputError: If a value is out of range, or one span would lose more than 200 dB.
    """

    span_km: float = 100.0
    loss_db_per_km: float = 0.2
    noise_figure_db: float = 5.5
    power_dbm_per_slot: float = -5.3
    node_loss_db: float = 16.5
    margin_db: float = 2.0
    loading: str = "full"
    dispersion_ps_per_nm_km: float = 16.7
    nonlinearity_per_w_km: float = 1.27

    def __post_init__(self) -> None:
        one_of("loading", self.loading, ("full", "actual"))
        for name, check in _CHECKS.items():
            vars(self)[name] = check(name, getattr(self, name))
        if (loss := self.span_km * self.loss_db_per_km) > _MOST_SPAN_LOSS_DB:
            raise InputError(
                f"span_km × loss_db_per_km is {loss:g} dB, and the limit is {_MOST_SPAN_LOSS_DB}."
            )

    def __str__(self) -> str:
        """Return the text that `impairments` and `--impairments` take for these parameters."""
        changed = (name for name in _CHECKS if getattr(self, name) != getattr(Fibre, name))
        fields = ",".join(f"{name}={getattr(self, name)!r}".removesuffix(".0") for name in changed)
        return f"gn-{self.loading}:{fields}".removesuffix(":")


def read_impairments(name: str, value: object) -> str | Fibre:
    """Parse the setting `impairments` into "reach" or a Fibre.

    A Fibre may be given as itself, as a dict, or as text such as gn-actual:span_km=80,margin_db=1.
    """
    if isinstance(value, dict):  # as Gymnasium's `EnvSpec.to_json` writes a Fibre
        return Fibre(**{one_of("field of Fibre", key, vars(Fibre())): value[key] for key in value})
    if isinstance(value, Fibre):
        return dataclasses.replace(value)  # which checks it again
    model, _, changes = value.partition(":") if isinstance(value, str) else (value, "", "")
    if one_of(name, model, ("reach", "gn-full", "gn-actual")) == "reach" and not changes:
        return "reach"
    if model == "reach":
        raise InputError(f'{name}: "reach" has no fields. Its settings are alpha and reach_km.')
    fields: dict[str, float] = {}
    for field, _, text in (change.partition("=") for change in changes.split(",") if change):
        if field.strip() not in _CHECKS:
            raise unknown("field of Fibre", field.strip(), _CHECKS)
        if field.strip() in fields:
            raise InputError(f"{name} gives {field.strip()} twice.")
        try:
            fields[field.strip()] = float(text)
        except ValueError:
            raise InputError(f"{field.strip()}: {quote(text)} is not a number.") from None
    return Fibre(loading=str(model).removeprefix("gn-"), **fields)


def _attenuation(fibre: Fibre) -> float:
    """Return the fibre's power attenuation coefficient a, in 1/m."""
    return fibre.loss_db_per_km * math.log(10) / 1e4


def _dispersion(fibre: Fibre) -> float:
    """Return the magnitude β of the fibre's group-velocity dispersion, in s²/m."""
    return fibre.dispersion_ps_per_nm_km * 1e-6 * _WAVELENGTH_M**2 / (2 * math.pi * _LIGHT_M_PER_S)


def _density(fibre: Fibre) -> float:
    """Return the signal's power spectral density G, in W/Hz."""
    return 10 ** (fibre.power_dbm_per_slot / 10) * 1e-3 / _SLOT_HZ


def _noise_per_gain(fibre: Fibre) -> float:
    """Return the NSR that an amplifier's spontaneous emission adds, for each unit of its gain."""
    photon = _PLANCK * _LIGHT_M_PER_S / _WAVELENGTH_M
    return photon * 10 ** (fibre.noise_figure_db / 10) / _density(fibre)


def node_noise(fibre: Fibre) -> float:
    """Return the NSR that a node adds for each output that it feeds."""
    return _noise_per_gain(fibre) * 10 ** (fibre.node_loss_db / 10)


def asinh_scale(fibre: Fibre, slot_ghz: float) -> float:
    """Return the factor q that scales the product of two widths, in slots, in each asinh term."""
    return math.pi**2 * _dispersion(fibre) * (slot_ghz * 1e9) ** 2 / _attenuation(fibre)


def link_noise(fibre: Fibre, km: Floats) -> tuple[Floats, Floats]:
    """Return, for links of these lengths, the amplifiers' NSR and the NSR per unit interference."""
    spans, a = np.maximum(np.ceil(km / fibre.span_km - 1e-9), 0), _attenuation(fibre)
    span_m = 1000 * km / np.maximum(spans, 1)
    effective_m = -np.expm1(-a * span_m) / a
    phase = fibre.nonlinearity_per_w_km * 1e-3 * _density(fibre) * effective_m
    nonlinear = 8 / 27 * phase**2 * a / (math.pi * _dispersion(fibre))
    return spans * _noise_per_gain(fibre) * np.exp(a * span_m), spans * nonlinear
