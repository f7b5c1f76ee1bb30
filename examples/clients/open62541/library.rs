//! Cargo needs a target before it builds a dependency.
