"""The methods of practice: FORM, outcrossing, level crossing, Equivalent Planes and bounds."""

from bnlevee.errors import InputError


class NotApplicableError(InputError):
    """The model breaks an assumption of a method. The message says which."""
