"""`gpubin teach`, and what it shares with training/. Only this package needs PyTorch."""
