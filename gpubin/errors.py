"""The errors that gpubin raises on purpose. Their messages are written for the user."""


class GpubinError(Exception):
    """Base of every error below."""


class InputError(GpubinError, ValueError):
    """An image, file, name or value that gpubin cannot use."""


class BackendError(GpubinError, RuntimeError):
    """The backend that was asked for cannot run on this machine."""
