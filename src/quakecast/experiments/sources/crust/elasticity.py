"""Elastic moduli of an isotropic rock. Velocities in km/s and density in g/cm³ give GPa."""

from collections.abc import Mapping

from quakecast.arrays import FloatArray

UNITS = {
    "Vp": "km/s",
    "Vs": "km/s",
    "Vp_Vs": "1",
    "density": "g/cm³",
    "log_resistivity": "log10 Ω·m",
    "poisson": "1",
    "K": "GPa",
    "G": "GPa",
    "Y": "GPa",
}


def brocher_density(vp: FloatArray) -> FloatArray:
    """The Nafe-Drake curve as Brocher (2005) fitted it, for Vp from 1.5 to 8.5 km/s."""
    return vp * (1.6612 + vp * (-0.4721 + vp * (0.0671 + vp * (-0.0043 + vp * 0.000106))))


def all_properties(measured: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
    """From Vp, Vs, and density and log_resistivity if given; in the order of `UNITS`."""
    vp, vs = measured["Vp"], measured["Vs"]
    density = measured["density"] if "density" in measured else brocher_density(vp)
    shear, bulk = density * vs**2, density * (vp**2 - 4 / 3 * vs**2)
    derived = {
        "Vp_Vs": vp / vs,
        "density": density,
        "poisson": (vp**2 - 2 * vs**2) / (2 * (vp**2 - vs**2)),
        "K": bulk,
        "G": shear,
        "Y": 9 * bulk * shear / (3 * bulk + shear),
        **measured,
    }
    return {name: derived[name] for name in UNITS if name in derived}
