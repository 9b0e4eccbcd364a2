//! Recognizes what an interactive program prints before and around a matrix: its prompt, and the name of the result.
//!
//! People copy whole lines from a session, such as `sage: A = matrix(…)` or `%1 = [1, 2; 3, 4]`. Neither the prompt
//! nor the name changes the matrix, so both are dropped.

/// The programs that put their name before the `>` of their prompt. The empty name is for a bare `>` or `>>>`.
const PROMPT_NAMES: [&str; 5] = ["", "gap", "julia", "octave", "gp"];

/// Trims `text`, and removes the prompt of Python, IPython, Sage, PARI, GAP, Julia, MATLAB, Octave, R, Magma or
/// Mathematica.
pub fn without_prompt(text: &str) -> &str {
    let text = text.trim();
    let after_prompt = text
        .strip_prefix("sage:")
        .or_else(|| after_question_mark(text))
        .or_else(|| after_input_number(text))
        .or_else(|| after_angle_brackets(text));
    after_prompt.unwrap_or(text).trim_start()
}

/// What follows PARI's prompt, as in `? [1,2;3,4]`.
fn after_question_mark(text: &str) -> Option<&str> {
    let rest = text.strip_prefix("? ")?;
    // In `? 5` and `? ,5` the question mark stands for a missing value, and must stay to be refused.
    let is_missing_value = rest
        .trim_start()
        .starts_with(|c: char| c.is_ascii_digit() || c == ',');
    if is_missing_value { None } else { Some(rest) }
}

/// What follows IPython's `In [2]:` or Mathematica's `In[1]:=`.
fn after_input_number(text: &str) -> Option<&str> {
    let after_word = text.strip_prefix("In")?.trim_start();
    let (_number, rest) = after_word.strip_prefix('[')?.split_once("]:")?;
    Some(rest.trim_start_matches('='))
}

/// What follows a prompt such as `>>>`, `gap>`, `octave:1>` or `(12:30) gp >`.
fn after_angle_brackets(text: &str) -> Option<&str> {
    let (before, rest) = text.split_once('>')?;
    let is_prompt_of = |program: &&str| {
        let counter_or_time = before.replacen(program, "", 1);
        counter_or_time
            .chars()
            .all(|c| c.is_ascii_digit() || "(:) ".contains(c))
    };
    if PROMPT_NAMES.iter().any(is_prompt_of) {
        Some(rest.trim_start_matches('>'))
    } else {
        None
    }
}

/// Removes a prompt, and then a name such as `A =`, `m :=`, `%1 =`, `Out[1]=` or `Out[1]:`.
pub fn without_prompt_and_name(text: &str) -> &str {
    let text = without_prompt(text);
    match text.split_once(['=', ':']) {
        Some((name, rest)) if is_name(name) => rest.trim_start_matches('=').trim_start(),
        _ => text,
    }
}

/// Whether `text` could name a variable or a result, as `A`, `M_{1}`, `%1` and `Out[1]//MatrixForm` do.
fn is_name(text: &str) -> bool {
    let is_name_character = |c: char| c.is_alphanumeric() || "%_[]/{}".contains(c);
    text.starts_with(|c: char| c.is_alphabetic() || c == '%')
        && text.trim_end().chars().all(is_name_character)
}

/// Whether `line` is what a program prints above a matrix whose rows have no brackets: Julia's `2×2 Matrix{Int64}:`,
/// IPython's `Out[1]:` or MATLAB's `A =`.
pub fn announces_matrix(line: &str) -> bool {
    let line = line.trim();
    if line.ends_with(':') {
        line.contains("×2 ") || line.starts_with("Out[")
    } else {
        line.ends_with('=') && without_prompt_and_name(line).is_empty()
    }
}

/// Whether `line` stands above or below a matrix and holds nothing of it: a delimiter of LaTeX's formulas such as `$$`,
/// or only the name of a result, such as `%1 =` or `Out[1]=`.
pub fn is_delimiter_or_result_name(line: &str) -> bool {
    let line = line.trim();
    if matches!(line, "$" | "$$" | r"\[" | r"\]") {
        return true;
    }
    is_result_name(line) && without_prompt_and_name(line).is_empty()
}

/// Whether `text` starts as the numbered results of PARI, IPython and Mathematica do: `%1` or `Out[1]`.
pub fn is_result_name(text: &str) -> bool {
    text.starts_with('%') || text.starts_with("Out[")
}
