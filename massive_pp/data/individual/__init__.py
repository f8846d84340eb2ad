"""From a table of individuals to sufficient statistics, without holding its rows."""

from massive_pp.data.individual.sample import read_individual

__all__ = ["read_individual"]
