"""What tests and benchmarks share: real servers, and oracles that use none of the product."""
