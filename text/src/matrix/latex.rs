//! Rewrites LaTeX's matrices with brackets, commas and semicolons.
//!
//! `\begin{pmatrix}1&2\\3&4\end{pmatrix}` becomes `[1, 2;3, 4]`. A command that is not known here stays in the text,
//! so that it is refused as an entry and never dropped in silence.

use crate::digits::is_digit;

/// One of these is part of every way to open a matrix.
const MATRIX_OPENINGS: [&str; 6] = [
    "matrix}",
    "matrix*}",
    "{array}",
    r"\pmx{",
    r"\pmatrix{",
    r"\left",
];

/// Whether `text` starts with a command and opens a matrix. A `\newcommand{…}` only defines one.
pub fn starts_matrix(text: &str) -> bool {
    text.starts_with('\\')
        && !text.contains("command{")
        && MATRIX_OPENINGS.iter().any(|opening| text.contains(opening))
}

/// Rewrites the LaTeX in `text`.
pub fn to_brackets(text: &str) -> String {
    // In `\pmx{1}{2}{3}{4}` the entries are the arguments of a macro.
    let text = if text.contains(r"\pmx") {
        text.replace("}{", "&")
    } else {
        text.to_owned()
    };
    // `4{,}500` groups digits as `4\,500` does, and `~` is a space.
    let text = text
        .replace("{,}", r"\,")
        .replace('&', ", ")
        .replace('~', " ");
    let mut rewriter = Rewriter {
        rest: &text,
        output: String::new(),
    };
    while let Some(command) = rewriter.next_command() {
        rewriter.rewrite_command(command);
    }
    rewriter.output + rewriter.rest
}

/// Goes through a text from one command to the next.
struct Rewriter<'a> {
    /// The text that is not rewritten yet.
    rest: &'a str,
    output: String,
}

impl<'a> Rewriter<'a> {
    /// Copies the text up to the next backslash, and consumes and returns the name of that command. A name is one
    /// punctuation mark or a run of letters. It is empty if neither follows the backslash.
    fn next_command(&mut self) -> Option<&'a str> {
        let (before, after) = self.rest.split_once('\\')?;
        self.output += before;
        let length = if after.starts_with(|c: char| c.is_ascii_punctuation()) {
            1
        } else {
            after
                .find(|c: char| !c.is_ascii_alphabetic())
                .unwrap_or(after.len())
        };
        let (name, rest) = after.split_at(length);
        self.rest = rest;
        Some(name)
    }

    /// Consumes the arguments of the command `name`, and writes what it stands for.
    fn rewrite_command(&mut self, name: &str) {
        match name {
            "begin" => {
                let environment = self.take_argument('{', '}');
                // The alignment of the columns may follow: `\begin{array}{rr}` or `\begin{pmatrix*}[r]`.
                if environment == "array" {
                    self.take_argument('{', '}');
                } else if environment.ends_with('*') {
                    self.take_argument('[', ']');
                }
                self.output.push('[');
            }
            "end" => {
                self.take_argument('{', '}');
                self.output.push(']');
            }
            // These end a row, perhaps with a distance, as in `\\[2pt]`. The name is empty if a shell has left only
            // one of the two backslashes, as it does between double quotes.
            "\\" | "" | "cr" => {
                self.take_argument('[', ']');
                self.output.push(';');
            }
            // A thin space groups digits in `1\,000`, and is an ordinary space elsewhere.
            "," => {
                let digits_after = self.rest.bytes().take_while(u8::is_ascii_digit).count();
                let groups_digits = self.output.ends_with(is_digit) && digits_after == 3;
                self.output.push(if groups_digits { '_' } else { ' ' });
            }
            "cdot" | "times" => self.output.push('*'),
            // These only set a size or a style, or are followed by brackets that stay.
            "left" | "right" | "bigl" | "bigr" | "pmx" | "pmatrix" | "displaystyle" => {}
            // These delimit a formula, or adjust its spacing.
            "[" | "]" | "(" | ")" | ";" | "!" => self.output.push(' '),
            _ => {
                self.output.push('\\');
                self.output += name;
            }
        }
    }

    /// Consumes an argument between `opening` and `closing`, and returns its content. If none comes next, this consumes
    /// nothing and returns the empty text.
    fn take_argument(&mut self, opening: char, closing: char) -> &'a str {
        if let Some(inside) = self.rest.trim_start().strip_prefix(opening)
            && let Some((content, rest)) = inside.split_once(closing)
        {
            self.rest = rest;
            return content;
        }
        ""
    }
}
