"""The mistakes a caller can make."""


class ModelError(ValueError):
    """The model is not a smooth continuous one; the message names the component."""


class OptionError(ValueError):
    """An option has an unknown name or a value outside its range."""
