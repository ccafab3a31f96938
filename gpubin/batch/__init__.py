"""Running a method over many files.

`plan` names the outputs; `task` turns one file into partial outputs, in a `local` worker or on a `cluster`;
and `runner`, in the main process alone, writes the `record` and moves the outputs into place.
"""
