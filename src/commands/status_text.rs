//! What `status` prints for people.
//!
//! The progress and the assurances come first, and are there for every folder. The speed, the audits and the table of
//! workers follow only if a running coordinator has answered. Long lines are wrapped to fit any terminal.

use std::io::{self, Write};

use matoms_proto::v1::StatusReply;
use matoms_proto::{Named, Overview, Standing};
use matoms_text::human;

use super::progress_display::format_eta;

/// The width of the narrowest terminal that people use.
const COLUMNS: usize = 80;

pub fn print(overview: &Overview, output: &mut impl Write) -> io::Result<()> {
    print_progress(&overview.standing, output)?;
    print_assurances(overview, output)?;

    let status = &overview.standing.status;
    // Only a running coordinator has counters.
    let Some(counters) = status.counters else {
        return Ok(());
    };
    let rate = human::scaled(status.factorizations_per_second);
    writeln!(output, "  rate         {rate}/s")?;
    writeln!(output, "  ETA          {}", format_eta(status.eta_seconds))?;
    writeln!(
        output,
        "  audits       {} passed, {} mismatches",
        human::count(counters.audits_passed),
        counters.mismatches
    )?;
    if status.stall.is_some() {
        let explanation = status.stall().explanation();
        let words: Vec<_> = explanation.split(' ').map(String::from).collect();
        write_wrapped(output, "  stalled      ", &words)?;
    }
    print_workers(status, output)
}

/// Prints the range, how much of it is done, and the totals so far.
fn print_progress(standing: &Standing, output: &mut impl Write) -> io::Result<()> {
    let status = &standing.status;
    writeln!(
        output,
        "{} = {} at level {}: {}",
        status.axis(),
        status.range.unwrap_or_default(),
        status.level().name(),
        status.state().name()
    )?;
    let done = human::percent(status.share_done);
    writeln!(output, "  done         {done}")?;
    writeln!(
        output,
        "  complete to  {} (in the result files: {})",
        count_or_none(status.complete_to),
        count_or_none(status.merged_to)
    )?;
    if let Some(totals) = &standing.assurance.totals {
        let [factorizations, non_atoms, atoms] =
            totals.numbers().map(|(_name, total)| human::count(total));
        let pieces = [
            format!("{factorizations} factorizations,"),
            format!("{non_atoms} non-atoms,"),
            format!("{atoms} atoms"),
        ];
        write_wrapped(output, "  so far       ", &pieces)?;
    }
    Ok(())
}

fn count_or_none(count: Option<u32>) -> String {
    match count {
        Some(count) => human::count(count),
        None => "none".into(),
    }
}

/// Whether the true number of splits can be found for the run's family without a search. Only then can a result be
/// counted or proved, and only the bisymmetric family has such a count.
fn has_a_count(status: &StatusReply) -> bool {
    match status.family().known() {
        // Any range of the family tells, since only bisymmetric ones have minima.
        Some(family) => family.range(1, 1).is_ok_and(|span| span.minima().is_some()),
        // A coordinator that names no family is of a release that had only the bisymmetric one.
        None => true,
    }
}

/// Prints the shares of the range that are proved, counted, confirmed and recomputed, and what is in doubt.
fn print_assurances(overview: &Overview, output: &mut impl Write) -> io::Result<()> {
    let Standing { status, assurance } = &overview.standing;
    let verdict = &overview.verdict;
    if has_a_count(status) {
        let proved = human::percent(assurance.share_proved);
        writeln!(output, "  proved       {proved}")?;
        // These are the stored splits that no machine has checked but the one that wrote them.
        if verdict.share_proved_by_writer > 0.0 {
            let share = human::percent(verdict.share_proved_by_writer);
            writeln!(
                output,
                "               for {share}, that rests on the machine that wrote the rows"
            )?;
        }
        let counted = human::percent(assurance.share_counted);
        writeln!(output, "  counted      {counted}")?;
    } else {
        writeln!(output, "  counted      no count is known for this family")?;
    }

    let confirmed = human::percent(status.share_confirmed);
    writeln!(output, "  confirmed    {confirmed} by two machines")?;
    if verdict.share_recomputed > 0.0 {
        let recomputed = human::percent(verdict.share_recomputed);
        writeln!(output, "  recomputed   {recomputed} by the plain method")?;
    }
    if verdict.parts_in_doubt > 0 {
        writeln!(
            output,
            "  in doubt     {} part(s); `matoms verify` says why",
            verdict.parts_in_doubt
        )?;
    }
    Ok(())
}

/// Prints a table with a row for each worker.
fn print_workers(status: &StatusReply, output: &mut impl Write) -> io::Result<()> {
    let mut name_width = "worker".len();
    for worker in &status.workers {
        name_width = name_width.max(worker.name.chars().count());
    }
    writeln!(
        output,
        "\n{:<name_width$}  {:<8}  threads  {:>9}  last seen  leases",
        "worker", "state", "speed"
    )?;
    for worker in &status.workers {
        let speed = human::scaled(worker.factorizations_per_second);
        let last_seen = human::duration(worker.seconds_since_seen);
        let head = format!(
            "{:<name_width$}  {:<8}  {:>7}  {speed:>7}/s  {last_seen:>5} ago  ",
            worker.name,
            worker.state().name(),
            worker.threads
        );
        let leases: Vec<_> = worker.leases.iter().map(ToString::to_string).collect();
        write_wrapped(output, &head, &leases)?;
    }
    Ok(())
}

/// Writes `head`, and then `pieces` with spaces between them. A piece that does not fit starts a new line. That line is
/// indented as far as `head` is long, or less if the piece needs the room.
fn write_wrapped(output: &mut impl Write, head: &str, pieces: &[String]) -> io::Result<()> {
    let head_width = head.chars().count();
    let mut line = head.to_owned();
    for piece in pieces {
        let piece_width = piece.chars().count();
        if line.chars().count() + piece_width > COLUMNS {
            writeln!(output, "{}", line.trim_end())?;
            let indent = head_width.min(COLUMNS.saturating_sub(piece_width));
            line = " ".repeat(indent);
        }
        line += piece;
        line += " ";
    }
    writeln!(output, "{}", line.trim_end())
}
