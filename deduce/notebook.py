"""Lets values draw themselves in a notebook without importing the renderers, which come later."""

import importlib


def drawn_by(module: str, function: str, value: object) -> str:
    markup: str = getattr(importlib.import_module(f"deduce.render.{module}"), function)(value)
    return markup
