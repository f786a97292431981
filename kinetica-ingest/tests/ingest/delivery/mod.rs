//! What reaches the table when replies are lost, requests come late and jobs are killed.

mod assignments;
mod cases;
mod direct;
mod failover;
mod fixture;
mod jobs;
mod micro_batches;
mod overwrite;
mod parts;
mod publishing;
mod resuming;
mod spread;
mod staged;
mod statements;
mod stored;
mod types;
