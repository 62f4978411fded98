"""Pruners that misbehave, for testing corpus runs."""

import os
import time


class Crashes:
    def keep(self, cell):
        if "rods" in cell.sentence.words:
            os._exit(9)
        return cell.scores


class Dawdles:
    def keep(self, cell):
        time.sleep(0.004)
        return cell.scores
