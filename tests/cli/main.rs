//! The `foresail` binary as a user meets it, with no cluster.

#![cfg(test)]

mod backtest;
mod convert;
mod docs;
mod doctor;
mod events;
mod layers;
mod sandbox;
mod scan;
mod server;
mod setup;
mod shell;
