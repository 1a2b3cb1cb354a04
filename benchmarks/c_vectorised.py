"""Calls c_vectorised.c, which needs a processor with AVX2."""

import functools

import c_thinning

simulate = functools.partial(c_thinning.simulate, name="c_vectorised")
