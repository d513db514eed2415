"""How an input varies in space and time, as it is written in a model."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bnlevee.errors import suggest
from bnlevee.model.schema.base import Frozen, Positive, Share, exactly_one, keyword, number, refuse
from bnlevee.probability import kernels

_SHAPES = {"gaussian": kernels.Gaussian(), "exponential": kernels.Exponential(), "spherical": kernels.Spherical()}
LEAST_SMOOTHNESS, MOST_SMOOTHNESS = 0.1, 20
"""Of a Matérn kernel. Beyond these it is as good as a nugget, and as the Gaussian kernel."""


def _kernel_name(value: Any) -> Any:
    """The nearest spelling of another tool's name can be a different kernel."""
    name = keyword(value)
    if isinstance(name, str) and name.startswith(("sq", "quadratic", "rbf", "double", "normal")):
        raise ValueError(f"there is no kernel {value}; exp(-(d/length)^2) is called gaussian here")
    return name


class Correlation(Frozen):
    """The correlation of an input's normal scores at two places a distance d apart."""

    type: Annotated[Literal["gaussian", "exponential", "spherical", "matern"], BeforeValidator(_kernel_name)]
    """`gaussian` is exp(-(d/length)^2), `exponential` is exp(-d/length), `spherical` reaches 0 at `length`."""
    length: Positive | None = None
    """The correlation length in the kernel's formula, in metres."""
    scale_of_fluctuation: Positive | None = None
    """In place of `length`: the integral of the kernel over the whole line, in metres."""
    range: Positive | None = None
    """In place of `length`: where the kernel has fallen to exp(-3), or a spherical one to 0, in metres."""
    smoothness: Annotated[float, Field(ge=LEAST_SMOOTHNESS, le=MOST_SMOOTHNESS), BeforeValidator(number)] | None = None
    """The nu of a `matern` kernel: 0.5 is the exponential kernel, and the larger the smoother."""
    residual: Share = 0.0
    """The correlation that is left at any distance: the kernel becomes residual + (1 - residual) kernel."""
    nugget: Share = 0.0
    """The share of the kernel that is lost over any distance at all. It is real variation, not measurement error."""

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        exactly_one(self.given(), ("length", "scale_of_fluctuation", "range"), "a kernel")
        if self.type == "matern" and self.smoothness is None:
            raise ValueError("a matern kernel needs its smoothness, such as `smoothness: 1.5`")
        if self.type != "matern" and self.smoothness is not None:
            refuse((("smoothness",), "only a matern kernel has a smoothness; remove it"))
        return self

    def kernel(self) -> kernels.Kernel:
        shape = kernels.Matern(self.smoothness) if self.smoothness else _SHAPES[self.type]
        if self.range:
            length = self.range / shape.range
        else:
            length = self.length or (self.scale_of_fluctuation or 0) / shape.scale_of_fluctuation
        return kernels.Kernel(shape, length, self.residual, self.nugget)


class Autocorrelation(Correlation):
    """A random field along the levee: the correlation of an input's normal scores at a distance d."""

    across_segments: bool = False
    """Whether the field runs on across the ends of segments. By default each segment has a field of its own."""


class Persistence(Frozen):
    """An input that lasts in part from one event to another."""

    correlation: Share
    """The correlation of its normal scores in any two events."""


def _time(value: Any) -> Any:
    if not isinstance(value, str):
        return Persistence.model_validate(value)
    if keyword(value) not in ("fixed", "varying"):
        raise ValueError(f"time cannot be {value!r}; {suggest(value, ('fixed', 'varying', '{correlation: 0.7}'))}")
    return keyword(value)


def _between(value: Any) -> Any:
    if isinstance(value, dict | Correlation):
        return Correlation.model_validate(value)
    if not 0 <= number(value) <= 1:
        raise ValueError(f"the correlation between segments must be from 0 to 1, not {value}")
    return number(value)


Scope = Annotated[Literal["system", "segment"], BeforeValidator(keyword)]
Time = Annotated[Literal["fixed", "varying"] | Persistence, BeforeValidator(_time)]
Between = Annotated[float | Correlation, BeforeValidator(_between)]
