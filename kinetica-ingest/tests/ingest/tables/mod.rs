//! What a write does to its table: making it, matching it, changing it and replacing it.

mod design;
mod evolve;
mod fixture;
mod flatten;
mod merging;
mod modes;
mod permissions;
mod relay;
mod templates;
