"""The one exception that bad input raises."""


class ModelError(ValueError):
    """A model, file or option that cannot be used. The message names the place and the cure."""
