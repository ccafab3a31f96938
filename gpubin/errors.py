"""The errors that gpubin raises on purpose. Their messages are written for the user."""


class GpubinError(Exception):
    """Base of every error below."""


class InputError(GpubinError, ValueError):
    """An image, file, name or value that gpubin cannot use."""


class BackendError(GpubinError, RuntimeError):
    """The backend that was asked for cannot run on this machine."""


class DiskFullError(GpubinError):
    """The disk that holds the outputs is full. What was finished is kept, and the same call resumes."""


class TeachingError(GpubinError):
    """The model that was taught does harm on pages that nobody corrected, so it was not saved."""
