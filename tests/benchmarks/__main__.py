"""`python -m tests.benchmarks [NAME...]` prints measured figures beside their targets."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks import prepare


def main():
    prepare()
    from tests.benchmarks import (
        accuracy,
        documents,
        features,
        ladder,
        latent,
        neural,
        programs,
        pruners,
        readings,
        scale,
        speed,
    )
    from tests.support import DATA

    usual = [
        speed.reference,
        speed.reference_avx2,
        speed.atis,
        speed.start_up,
        speed.earley,
        speed.lengths,
        programs.eisner,
        programs.eisner_marginals,
        programs.cky_program,
        programs.earley_program,
        programs.entropy,
        programs.program_memory,
        pruners.own_pruners,
        speed.json_output,
        documents.against_lark,
        documents.recursions,
        documents.megabyte,
        documents.ambiguities,
        features.alvey,
        readings.readings,
        readings.readings_speed,
        scale.jobs,
        scale.growth,
        scale.notations,
        scale.refusals,
        accuracy.f1,
        latent.latent,
        latent.latent_speed,
        latent.latent_corpus,
        latent.latent_first_use,
        ladder.em_speed,
        neural.neural,
        neural.neural_speed,
    ]
    benchmarks = {
        benchmark.__name__: benchmark
        for benchmark in [
            *usual,
            accuracy.pruning,
            accuracy.training,
            latent.latent_pruning,
            latent.latent_training,
            ladder.ladder,
            ladder.ladder_speed,
            neural.neural_forms,
            neural.neural_training,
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
