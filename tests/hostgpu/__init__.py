"""The real CuPy and cuCIM with no GPU.

NVRTC compiles every kernel, ours and the libraries', to PTX as it would for a card. `ptx` translates that to C++,
`runtime.cpp` runs it, and `driver` answers CuPy's calls to the CUDA runtime. docs/gpu.md says what this shows.
"""
