//! Whole-program tests: the real binary, on files and pseudo-terminals.
#![allow(clippy::unwrap_used)]

mod board;
mod broker;
mod charting;
mod devices;
mod exports;
mod feed;
mod files;
mod harness;
mod holter;
mod layers;
mod live;
mod manual;
mod network;
mod nights;
mod outages;
mod paging;
mod patients;
mod places;
mod review;
mod screen;
mod station;
mod station_at_broker;
mod stays;
mod summaries;
mod supervision;
