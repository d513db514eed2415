"""The correlation of a field's normal scores at a distance."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, kve

from bnlevee.probability.arrays import Array, floats


class Shape(ABC):
    """A kernel at length 1, as a function of h = distance / length."""

    @abstractmethod
    def at(self, h: Array) -> Array: ...

    @property
    @abstractmethod
    def scale_of_fluctuation(self) -> float:
        """The integral of the kernel over the whole line."""

    @property
    @abstractmethod
    def range(self) -> float:
        """Where the kernel has fallen to exp(-3), or to 0 if it gets there."""

    @property
    @abstractmethod
    def smooth(self) -> bool:
        """Whether the field has a slope, so that a fine grid finds its weakest spot."""

    @abstractmethod
    def formula(self, h: str) -> str: ...


@dataclass(frozen=True)
class Gaussian(Shape):
    """exp(-h^2)."""

    scale_of_fluctuation = math.sqrt(math.pi)
    range = math.sqrt(3)
    smooth = True

    def at(self, h: Array) -> Array:
        return np.exp(-h * h)

    def formula(self, h: str) -> str:
        return f"exp(-({h})²)"


@dataclass(frozen=True)
class Exponential(Shape):
    """exp(-h)."""

    scale_of_fluctuation = 2.0
    range = 3.0
    smooth = False

    def at(self, h: Array) -> Array:
        return np.exp(-h)

    def formula(self, h: str) -> str:
        return f"exp(-{h})"


@dataclass(frozen=True)
class Spherical(Shape):
    """1 - 1.5 h + 0.5 h^3 up to h = 1, and 0 beyond."""

    scale_of_fluctuation = 0.75
    range = 1.0
    smooth = False

    def at(self, h: Array) -> Array:
        h = np.minimum(h, 1)
        return 1 - 1.5 * h + 0.5 * h**3

    def formula(self, h: str) -> str:
        return f"max(0, 1 - {h})² (1 + 0.5 {h})"


@dataclass(frozen=True)
class Matern(Shape):
    """2^(1 - nu) / Gamma(nu) t^nu K_nu(t), with t = sqrt(2 nu) h. At nu = 1/2 it is the exponential kernel."""

    nu: float

    def at(self, h: Array) -> Array:
        t = np.maximum(math.sqrt(2 * self.nu) * h, 1e-12)
        log = (1 - self.nu) * math.log(2) - gammaln(self.nu) + self.nu * np.log(t) + np.log(kve(self.nu, t)) - t
        return np.where(h == 0, 1.0, np.exp(np.minimum(log, 0)))

    @property
    def scale_of_fluctuation(self) -> float:
        return math.sqrt(2 * math.pi / self.nu) * math.exp(gammaln(self.nu + 0.5) - gammaln(self.nu))

    @property
    def range(self) -> float:
        h = np.linspace(0.1, 5, 4901)
        return float(np.interp(3, -np.log(self.at(h)), h))

    @property
    def smooth(self) -> bool:
        return self.nu > 1

    def formula(self, h: str) -> str:
        return f"Matérn(nu = {self.nu:g}, {h})"


@dataclass(frozen=True)
class Kernel:
    """residual + (1 - residual) (1 - nugget) shape(d / length) at a distance d > 0, and 1 at distance 0."""

    shape: Shape
    length: float
    residual: float = 0.0
    nugget: float = 0.0

    def at(self, distance: Array) -> Array:
        decaying = (1 - self.nugget) * self.shape.at(np.abs(distance) / self.length)
        return floats(np.where(distance == 0, 1.0, self.residual + (1 - self.residual) * decaying))

    @property
    def smooth(self) -> bool:
        return self.shape.smooth and not self.nugget

    @property
    def markov(self) -> bool:
        """Whether one known value makes the two sides of it independent."""
        return isinstance(self.shape, Exponential) and not self.residual and not self.nugget

    def formula(self, length: str | None = None) -> str:
        """The kernel as text in the distance d, with a symbol for the length if one is given."""
        text = self.shape.formula(f"d/{length or format(self.length, '.4g')}")
        share = (1 - self.residual) * (1 - self.nugget)
        text = text if share == 1 else f"{share:.4g} {text}"
        return f"{self.residual:g} + {text}" if self.residual else text
