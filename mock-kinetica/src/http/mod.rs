//! The HTTP side of a rank.

mod answer;
mod control;
mod disturb;
mod exchange;
mod port;
mod server;
mod sink;
mod tls;

pub(crate) use exchange::Rank;
pub(crate) use port::Port;
pub(crate) use server::{Gate, RankServer};
pub(crate) use tls::Identity;
