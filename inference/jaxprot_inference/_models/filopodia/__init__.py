"""Etchegaray and Meunier's model, as a fit sees it."""
