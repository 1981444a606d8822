"""The exceptions and the warning that sovrates raises on purpose."""


class SovratesError(Exception):
    """A mistake that the user can mend. The message names the cause and the remedy."""


class DataError(SovratesError, ValueError):
    """The data cannot be read, or cannot support the model."""


class OptionError(SovratesError, ValueError):
    """An argument, prior, quantity or scenario is unknown or out of range."""


class FitError(SovratesError):
    """A fit cannot be started, saved or opened."""


class SovratesWarning(UserWarning):
    """Something in the data or the fit that the user should know before publishing."""
