"""Base measures on a cluster's parameters, and priors on partitions. Any pair combines."""
