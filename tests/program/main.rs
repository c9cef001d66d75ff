//! Whole-program tests: the real binary, on files and pseudo-terminals.
#![allow(clippy::unwrap_used)]

mod board;
mod broker;
mod cable;
mod charting;
mod devices;
mod exports;
mod feed;
mod files;
mod harness;
mod holter;
mod layers;
mod live;
mod look_back;
mod manual;
mod network;
mod nights;
mod outages;
mod paging;
mod patients;
mod places;
mod remote;
mod review;
mod screen;
mod site_visit;
mod sound;
mod sshd;
mod station;
mod station_at_broker;
mod station_work;
mod stays;
mod stethoscope;
mod summaries;
mod supervision;
