"""The compiled Laplace approximation. It knows residuals and covariances, and no stock file."""
