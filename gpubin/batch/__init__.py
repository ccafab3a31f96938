"""Running a method over many files, a page at a time.

`plan` names the jobs, and `outputs` works out which of their pages must be done. `task` does one page, in a `local`
worker or on a `cluster`. In the main process alone, `runner` hands the pages out, and `shelf` writes the `record` and
moves finished files into place.
"""
