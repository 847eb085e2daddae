//! From a scan to local models: the mask, the tensor, sticks, and smoothing of fibre volumes.
