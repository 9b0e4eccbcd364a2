//! The geometry of a panel: its scales, its frame with ticks and labels, and the text in it.
//!
//! All lengths are in SVG units, from the top left corner of the panel. The data are drawn in the rectangle between
//! [`LEFT`], [`RIGHT`], [`TOP`] and [`BOTTOM`], and the margins around it leave room for the title and the labels.

use matoms_search::{Bounds, Family};

pub const PANEL_WIDTH: f64 = 560.0;
pub const PANEL_HEIGHT: f64 = 440.0;

pub const LEFT: f64 = 66.0;
pub const RIGHT: f64 = PANEL_WIDTH - 28.0;
pub const TOP: f64 = 36.0;
pub const BOTTOM: f64 = PANEL_HEIGHT - 48.0;

/// The letter x in italics, for use within a text.
pub const X: &str = r#"<tspan font-style="italic">x</tspan>"#;
/// The letter y in italics.
pub const Y: &str = r#"<tspan font-style="italic">y</tspan>"#;

/// An axis is divided into at most about this many steps, so that its labels do not touch.
const MOST_STEPS: f64 = 8.0;
/// The same limit for a horizontal axis whose labels have six digits or more.
const MOST_STEPS_WITH_LONG_LABELS: f64 = 5.0;

/// Sets a `letter` in italics, for use within a text.
pub fn italic(letter: &str) -> String {
    format!(r#"<tspan font-style="italic">{letter}</tspan>"#)
}

/// Maps the values from `low` to `high` onto the length of an axis, or onto a range of colours.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
}

/// A labelled mark on an axis.
struct Tick {
    value: f64,
    label: String,
}

impl Scale {
    pub fn linear(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            logarithmic: false,
        }
    }

    pub fn logarithmic(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            logarithmic: true,
        }
    }

    /// A linear scale on which each whole number of `range` is the middle of a strip of width 1.
    pub fn of_whole_numbers(range: Bounds) -> Self {
        Self::linear(f64::from(range.from) - 0.5, f64::from(range.to) + 0.5)
    }

    /// How far along the scale `value` lies, from 0 at the low end to 1 at the high end.
    pub fn share(self, value: f64) -> f64 {
        if self.logarithmic {
            (value / self.low).ln() / (self.high / self.low).ln()
        } else {
            (value - self.low) / (self.high - self.low)
        }
    }

    /// The value that lies this `share` of the way along the scale. It is the inverse of [`share`](Self::share).
    pub fn value(self, share: f64) -> f64 {
        if self.logarithmic {
            self.low * (self.high / self.low).powf(share)
        } else {
            self.low + (self.high - self.low) * share
        }
    }

    /// Round values that divide the scale into at most about `most_steps`. A logarithmic scale gets powers of ten, if
    /// it has two at least.
    fn ticks(self, most_steps: f64) -> Vec<Tick> {
        let first_exponent = self.low.log10().ceil() as i32;
        let last_exponent = self.high.log10().floor() as i32;
        if !self.logarithmic || last_exponent <= first_exponent {
            return self.evenly_spaced_ticks(most_steps);
        }
        let step = (f64::from(last_exponent - first_exponent) / most_steps).ceil() as usize;
        let tick = |exponent| Tick {
            value: 10_f64.powi(exponent),
            label: power_of_ten(exponent),
        };
        (first_exponent..=last_exponent)
            .step_by(step)
            .map(tick)
            .collect()
    }

    /// The multiples of a round step within the scale. The step is 1, 2 or 5 times a power of ten.
    fn evenly_spaced_ticks(self, most_steps: f64) -> Vec<Tick> {
        // An axis that reaches 1 is labelled with whole numbers only.
        let finest_step = if self.high < 1.0 { 0.0 } else { 1.0 };
        let least_step = ((self.high - self.low) / most_steps).max(finest_step);
        let power = 10_f64.powf(least_step.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|digit| digit * power)
            .find(|&step| step >= least_step)
            .unwrap_or(10.0 * power);

        let exponent = power.log10().round() as i32;
        let decimals = (-exponent).max(0) as usize;
        let tick = |value: f64| {
            let label = if step >= 1e6 && value > 0.0 {
                format!("{}·{}", value / power, power_of_ten(exponent))
            } else {
                format!("{value:.decimals$}")
            };
            Tick { value, label }
        };
        // The slack keeps a tick at the very end of the scale from being lost to rounding.
        let end = self.high * (1.0 + 1e-12);
        let first_multiple = (self.low / step).ceil() as u64;
        (first_multiple..)
            .map(|multiple| multiple as f64 * step)
            .take_while(|&value| value <= end)
            .map(tick)
            .collect()
    }
}

/// The label for 10 to the power of `exponent`, with the exponent raised.
pub fn power_of_ten(exponent: i32) -> String {
    match exponent {
        0 => "1".into(),
        1 => "10".into(),
        _ => format!(
            r#"10<tspan dy="-5" font-size="9">{}</tspan>"#,
            exponent.to_string().replace('-', "−")
        ),
    }
}

/// The label for `value` as two significant digits times a power of ten.
pub fn scientific(value: f64) -> String {
    let text = format!("{value:.1e}");
    let (digits, exponent) = text.split_once('e').expect("it has an exponent");
    let exponent = exponent.parse().expect("an exponent is a number");
    format!("{digits}·{}", power_of_ten(exponent))
}

/// Which point of a text stands at the coordinates that it is given.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// An SVG element that shows `content` on the baseline `y`. The content may have markup, and is not escaped.
pub fn text(x: f64, y: f64, anchor: Anchor, content: &str) -> String {
    let anchor = match anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{content}</text>\n")
}

/// The height at which the line with this `index` stands in a legend at the top of the frame.
pub fn legend_line(index: usize) -> f64 {
    TOP + 20.0 + 19.0 * index as f64
}

/// The horizontal and the vertical scale of a panel.
#[derive(Clone, Copy, Debug)]
pub struct Axes {
    pub x: Scale,
    pub y: Scale,
}

impl Axes {
    /// Where the values (x, y) lie in the panel. A y beyond its scale is moved to the edge of the frame.
    pub fn point(self, x: f64, y: f64) -> [f64; 2] {
        [
            LEFT + (RIGHT - LEFT) * self.x.share(x),
            BOTTOM - (BOTTOM - TOP) * self.y.share(y).clamp(0.0, 1.0),
        ]
    }

    /// The `points` attribute of a polyline through these `values`.
    pub fn points(self, values: impl Iterator<Item = [f64; 2]>) -> String {
        values
            .map(|[x, y]| self.point(x, y))
            .map(|[x, y]| format!("{x:.1},{y:.1} "))
            .collect()
    }

    /// Draws the frame with its ticks, the `title` above it, and a label for each axis. The horizontal axis is always
    /// the x or z of `family`.
    pub fn frame(self, family: Family, title: &str, y_label: &str) -> String {
        let width = RIGHT - LEFT;
        let height = BOTTOM - TOP;
        let mut svg = format!(
            "<rect x=\"{LEFT}\" y=\"{TOP}\" width=\"{width}\" height=\"{height}\" fill=\"none\" stroke=\"black\" stroke-width=\".8\"/>\n"
        );
        svg += &self.draw_ticks();
        let center = LEFT.midpoint(RIGHT);
        svg += &text(center, TOP - 12.0, Anchor::Middle, title);
        let x_label = format!("{} {}", family.about().words.axis, italic(family.axis()));
        svg += &text(center, PANEL_HEIGHT - 9.0, Anchor::Middle, &x_label);
        // This label is turned upright along with its coordinates.
        let y_label = text(-TOP.midpoint(BOTTOM), 18.0, Anchor::Middle, y_label);
        svg += &format!("<g transform=\"rotate(-90)\">{y_label}</g>\n");
        svg
    }

    /// Draws the labels of the ticks of both axes, and then all their strokes as one path.
    fn draw_ticks(self) -> String {
        let has_long_labels = self.x.high > 1e5 && !self.x.logarithmic;
        let most_x_steps = if has_long_labels {
            MOST_STEPS_WITH_LONG_LABELS
        } else {
            MOST_STEPS
        };
        let mut svg = String::new();
        let mut strokes = String::new();
        for Tick { value, label } in self.x.ticks(most_x_steps) {
            let [x, _] = self.point(value, self.y.low);
            strokes += &format!("M{x:.1} {BOTTOM}v4");
            svg += &text(x, BOTTOM + 20.0, Anchor::Middle, &label);
        }
        for Tick { value, label } in self.y.ticks(MOST_STEPS) {
            let [_, y] = self.point(self.x.low, value);
            strokes += &format!("M{LEFT} {y:.1}h-4");
            svg += &text(LEFT - 7.0, y + 4.5, Anchor::End, &label);
        }
        svg + &format!("<path d=\"{strokes}\" stroke=\"black\" stroke-width=\".8\"/>\n")
    }
}
