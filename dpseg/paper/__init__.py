"""The figures of B. Azizi, "Dirichlet Processes and the Dirichlet Process Mixture"."""
