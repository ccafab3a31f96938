"""All that there is to learn from a real GPU, in one command: python -m bench.device FOLDER"""
