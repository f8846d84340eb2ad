"""The collapsed density on arrays, with the draws of δ, γ and α that share its algebra."""
