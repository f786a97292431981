//! Table monitors, heard through a plain ZeroMQ subscriber.

#[cfg(not(feature = "monitor"))]
mod absent;
#[cfg(feature = "monitor")]
mod calls;
#[cfg(feature = "monitor")]
mod events;
#[cfg(feature = "monitor")]
mod faults;
#[cfg(feature = "monitor")]
mod subscriber;
