//! What onlookers get: the progress log, metrics and the live page.

pub mod http;
pub mod log;
mod metrics;
pub mod news;
pub mod pace;
