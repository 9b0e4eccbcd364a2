//! Renders the overview of a run as Prometheus metrics.
//!
//! Nothing is kept between two requests. Each builds a new registry from one overview, so all its numbers are of the
//! same moment. Every name gets the prefix `matoms_`.

use matoms_proto::v1::{Counters, Stall, StatusReply, WorkerState};
use matoms_proto::{Named, Overview};
use prometheus::{Gauge, GaugeVec, IntCounter, Opts, Registry, Result, TextEncoder};

/// The metrics in Prometheus's text format, which sorts them by name.
pub fn render(overview: &Overview) -> Result<String> {
    let status = &overview.standing.status;
    let metrics = Metrics(Registry::new_custom(Some("matoms".into()), None)?);
    metrics.add_counters(status.counters.unwrap_or_default())?;
    metrics.add_progress(status)?;
    metrics.add_assurances(overview)?;
    metrics.add_totals(overview)?;
    metrics.add_stalls(status)?;
    metrics.add_workers(status)?;
    TextEncoder::new().encode_to_string(&metrics.0.gather())
}

struct Metrics(Registry);

impl Metrics {
    fn counter(&self, name: &str, help: &str, value: u64) -> Result<()> {
        let counter = IntCounter::new(name, help)?;
        counter.inc_by(value);
        self.0.register(Box::new(counter))
    }

    fn gauge(&self, name: &str, help: &str, value: f64) -> Result<()> {
        let gauge = Gauge::new(name, help)?;
        gauge.set(value);
        self.0.register(Box::new(gauge))
    }

    /// Registers a gauge that has one number for each value of `label`, and returns it to be filled in.
    fn labelled_gauge(&self, name: &str, help: &str, label: &str) -> Result<GaugeVec> {
        let gauges = GaugeVec::new(Opts::new(name, help), &[label])?;
        self.0.register(Box::new(gauges.clone()))?;
        Ok(gauges)
    }

    fn add_counters(&self, counters: Counters) -> Result<()> {
        self.counter(
            "factorizations_total",
            "Factorizations accepted, audits aside.",
            counters.factorizations,
        )?;
        self.counter(
            "blocks_total",
            "Blocks accepted, audits included.",
            counters.blocks,
        )?;
        self.counter(
            "accepted_bytes_total",
            "Bytes of accepted blocks.",
            counters.bytes,
        )?;
        self.counter(
            "leases_granted_total",
            "Leases granted.",
            counters.leases_granted,
        )?;
        self.counter(
            "leases_expired_total",
            "Leases taken from silent workers.",
            counters.leases_expired,
        )?;
        self.counter(
            "audits_passed_total",
            "Blocks on which a second computation agreed.",
            counters.audits_passed,
        )?;
        self.counter(
            "audit_mismatches_total",
            "Blocks on which computations differed.",
            counters.mismatches,
        )?;
        self.counter(
            "block_failures_total",
            "Failed attempts at a block.",
            counters.failures,
        )?;
        Ok(())
    }

    fn add_progress(&self, status: &StatusReply) -> Result<()> {
        let range = status.range.unwrap_or_default();
        self.gauge(
            "range_from",
            "The first x or z of the range.",
            range.from.into(),
        )?;
        self.gauge("range_to", "The last x or z of the range.", range.to.into())?;
        self.gauge(
            "complete_to",
            "Every x or z up to here is computed and checked.",
            status.complete_to.unwrap_or(0).into(),
        )?;
        self.gauge(
            "merged_to",
            "Every x or z up to here is in the result files.",
            status.merged_to.unwrap_or(0).into(),
        )?;
        self.gauge(
            "done_ratio",
            "The share of the work that is done, by cost.",
            status.share_done,
        )?;
        self.gauge(
            "factorizations_per_second",
            "The recent rate.",
            status.factorizations_per_second,
        )?;
        self.gauge(
            "eta_seconds",
            "The expected time to the end; NaN while unknown.",
            status.eta_seconds.unwrap_or(f64::NAN),
        )?;
        self.gauge(
            "uptime_seconds",
            "The time since the coordinator started.",
            status.elapsed_seconds,
        )?;
        Ok(())
    }

    /// Adds the shares of the work that are confirmed, counted, proved and recomputed.
    fn add_assurances(&self, overview: &Overview) -> Result<()> {
        let status = &overview.standing.status;
        let assurance = &overview.standing.assurance;
        self.gauge(
            "confirmed_ratio",
            "The share of the work that two machines have confirmed.",
            status.share_confirmed,
        )?;
        self.gauge(
            "counted_ratio",
            "The share of the work whose factorizations add up to their true number.",
            assurance.share_counted,
        )?;
        self.gauge(
            "proved_ratio",
            "The share of the work that is counted, with every row checked.",
            assurance.share_proved,
        )?;
        self.gauge(
            "recomputed_ratio",
            "The share of the work that the plain method has computed again.",
            overview.verdict.share_recomputed,
        )?;
        self.gauge(
            "proved_by_writer_ratio",
            "The share of the work whose proof rests on the machine that wrote its rows.",
            overview.verdict.share_proved_by_writer,
        )?;
        Ok(())
    }

    fn add_totals(&self, overview: &Overview) -> Result<()> {
        let gauges = self.labelled_gauge(
            "results",
            "The totals of the result files, as far as they are complete.",
            "column",
        )?;
        if let Some(totals) = &overview.standing.assurance.totals {
            for (column, total) in totals.numbers() {
                gauges.with_label_values(&[column]).set(total as f64);
            }
        }
        Ok(())
    }

    fn add_stalls(&self, status: &StatusReply) -> Result<()> {
        let gauges = self.labelled_gauge(
            "stalled",
            "1 while the run is stalled for this cause.",
            "cause",
        )?;
        for cause in [Stall::NoWorkers, Stall::SlowDisk, Stall::NoResults] {
            let value = if status.stall() == cause { 1.0 } else { 0.0 };
            gauges.with_label_values(&[cause.name()]).set(value);
        }
        Ok(())
    }

    fn add_workers(&self, status: &StatusReply) -> Result<()> {
        let by_state = self.labelled_gauge("workers", "Workers by state.", "state")?;
        for state in [
            WorkerState::Working,
            WorkerState::Idle,
            WorkerState::Stalled,
            WorkerState::Lost,
            WorkerState::ShutOut,
        ] {
            let workers = status.workers.iter();
            let count = workers.filter(|worker| worker.state() == state).count();
            by_state
                .with_label_values(&[state.name()])
                .set(count as f64);
        }

        let speeds = self.labelled_gauge(
            "worker_factorizations_per_second",
            "The speed of the workers of each name.",
            "worker",
        )?;
        for worker in &status.workers {
            // Several workers may have one name, so their speeds are added up.
            let speed_of_name = speeds.with_label_values(&[&worker.name]);
            speed_of_name.add(worker.factorizations_per_second);
        }
        Ok(())
    }
}
