import compileall
import gc
import os
from pathlib import Path


def prepare():
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # before numpy is imported
    gc.set_threshold(1_000_000, 20, 20)  # as the command line does
    compileall.compile_dir(Path(__file__).parents[2] / "deduce", quiet=1)  # as pip did for the contenders
