//! The read-only HTTP port, with the live page, the metrics and the status as JSON.
//!
//! The page is one static file, whose script fetches `/status.json` and `/history.json`. The history is recorded here,
//! so that a page which is opened late still shows the graph of the whole run.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use matoms_proto::Overview;
use matoms_store::threads::locked;
use serde::Serialize;

use super::metrics;
use crate::hub::Hub;
use crate::service::listener::Listener;

/// The most points in the history. That is ten minutes at one a second, and enough for a graph as wide as a page.
const MOST_POINTS: usize = 600;
/// This has the browser load nothing for the page from anywhere else.
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'none'; connect-src 'self'; script-src 'unsafe-inline'; style-src 'unsafe-inline'";
/// The type of Prometheus's text format.
const METRICS_CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// One point of the page's graph.
#[derive(Clone, Copy, Serialize)]
struct Point {
    elapsed_seconds: f64,
    factorizations: u64,
}

/// What the handlers share.
#[derive(Clone)]
struct Site {
    hub: Arc<Hub>,
    history: Arc<Mutex<VecDeque<Point>>>,
}

/// Serves the port and records the history, until the future is dropped.
pub async fn serve(hub: Arc<Hub>, listener: Listener) {
    let site = Site {
        hub,
        history: Arc::default(),
    };
    let router = Router::new()
        .route("/", get(serve_page))
        .route("/healthz", get(async || "ok\n"))
        .route("/metrics", get(serve_metrics))
        .route("/status.json", get(serve_status))
        .route("/history.json", get(serve_history))
        .with_state(site.clone());
    tokio::select! {
        _ = axum::serve(listener, router).into_future() => {}
        () = record_history(&site) => {}
    }
}

async fn serve_page() -> impl IntoResponse {
    let headers = [(header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY)];
    (headers, Html(include_str!("page.html")))
}

async fn serve_metrics(State(site): State<Site>) -> Response {
    match metrics::render(&site.hub.overview()) {
        Ok(text) => ([(header::CONTENT_TYPE, METRICS_CONTENT_TYPE)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

async fn serve_status(State(site): State<Site>) -> Json<Overview> {
    Json(site.hub.overview())
}

async fn serve_history(State(site): State<Site>) -> Json<VecDeque<Point>> {
    Json(locked(&site.history).clone())
}

/// Adds a point each second at first. Whenever the history is full, every other point goes, and the period doubles.
async fn record_history(site: &Site) {
    let mut period = Duration::from_secs(1);
    loop {
        let status = site.hub.overview().standing.status;
        let point = Point {
            elapsed_seconds: status.elapsed_seconds,
            factorizations: status.counters.unwrap_or_default().factorizations,
        };
        // The lock is released at the end of this block, before the sleep.
        {
            let mut history = locked(&site.history);
            history.push_back(point);
            if history.len() > MOST_POINTS {
                *history = history.iter().step_by(2).copied().collect();
                period *= 2;
            }
        }
        tokio::time::sleep(period).await;
    }
}
