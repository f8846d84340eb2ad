"""How a declaration becomes fast: graphs, compilation, the cache and linear algebra."""
