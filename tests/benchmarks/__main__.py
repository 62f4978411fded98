"""`python -m tests.benchmarks [NAME...]` prints measured figures beside their targets."""

import gc
import os
import sys
import tempfile
from pathlib import Path


def main():
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # before numpy is imported
    gc.set_threshold(1_000_000, 20, 20)  # as the command line does
    from tests.benchmarks import accuracy, latent, scale, speed
    from tests.support import DATA

    usual = [
        speed.reference,
        speed.atis,
        speed.lengths,
        scale.jobs,
        scale.growth,
        scale.refusals,
        accuracy.f1,
        latent.latent,
        latent.latent_speed,
    ]
    benchmarks = {
        benchmark.__name__: benchmark
        for benchmark in [
            *usual,
            accuracy.pruning,
            accuracy.training,
            latent.latent_pruning,
            latent.latent_training,
        ]
    }
    if not DATA.is_dir() or not set(sys.argv[1:]) <= set(benchmarks):
        sys.exit(f"the benchmarks are {', '.join(benchmarks)}; they need the corpora in {DATA}")
    print("| work | measured | target | |\n|---|---|---|---|")
    for benchmark in [benchmarks[name] for name in sys.argv[1:]] or usual:
        with tempfile.TemporaryDirectory() as scratch:
            benchmark(Path(scratch))


if __name__ == "__main__":
    main()
