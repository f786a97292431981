//! Streams against the mock.

mod checkpoint;
mod columns;
mod filling;
mod format;
mod gaps;
mod late_rows;
mod monitors;
mod opening;
mod receiving;
mod relay;
mod replay;
mod support;
