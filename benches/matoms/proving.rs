//! What a proof costs when the workers make it during a run.
//!
//! A proof at level `counts` finds the splits anyway, so `run --prove` should cost little more than
//! `verify --prove` alone. And proofs should scale over workers as searches do.

use crate::cluster::Cluster;
use crate::measure::{Bench, core_seconds, medians};

/// The range and the level of every run here.
const JOB: &str = "--from 100000 --to 100599 --keep counts";

/// The processor time of `run --prove` against that of `verify --prove`, and the speed of two proving workers
/// against one.
pub fn by_workers(bench: &mut Bench) {
    let [run, ratio] = medians(5, || {
        let run = core_seconds(|| _ = bench.run(&format!("{JOB} --prove")));
        let verify = core_seconds(|| bench.start("verify results --prove").finish());
        [run, run / verify]
    });
    bench.report(&format!("run {JOB} --prove"), bench.per_row(run), "ns");
    bench.target(
        "  its core time / that of verify --prove",
        ratio,
        "times",
        ..=1.1,
    );

    let job = format!("{JOB} --prove");
    let [gain] = medians(5, || {
        let [one, two] = [1, 2].map(|workers| Cluster::new(&job, workers).run(bench).wall);
        [one / two]
    });
    bench.target("two proving workers against one", gain, "times", 1.8..);
}
