//! Following fibres through tensors and multi-fibre volumes.
