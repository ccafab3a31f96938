"""Running a method over many files, a page at a time.

`plan` names the jobs. `keeping` decides which pages of an output stay and which are done, and `output` takes one file
from there to its place in the `folder`. `runner` hands the pages to a pool, `local` or `cluster`, whose workers each do
one `page`. Only the main process writes the `record`.
"""
