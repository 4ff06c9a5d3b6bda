"""Run the benchmarks: `python -m tests.benchmarks [NAME ...]`, where bench_NAME.py has a `main()`."""

import sys
from importlib import import_module
from pathlib import Path

every = [path.stem.removeprefix("bench_") for path in sorted(Path(__file__).parent.glob("bench_*.py"))]
for name in sys.argv[1:] or every:
    print(f"\n{name}")
    import_module(f"tests.benchmarks.bench_{name}").main()
