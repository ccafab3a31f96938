"""Running a method over many files, a page at a time.

`run` is the loop: `plan` names the jobs, `matching` tells which pages an `output` still lacks, a pool (`local` or
`cluster`) does each `page`, `binding` joins them, and the `folder` takes the file and its line in the `record`.
"""
