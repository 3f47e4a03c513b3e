"""Speed and memory. These are scripts, not tests: python -m tests.benchmarks"""
