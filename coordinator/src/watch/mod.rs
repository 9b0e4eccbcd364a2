//! What onlookers get: the progress log, the metrics and the live page. All three show the hub's overview, and none of
//! them has any effect on the run.

pub mod http;
pub mod log;
mod metrics;
