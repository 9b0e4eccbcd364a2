//! The flags with which `check` and `factor` are given their matrices: one on the command line, or many in a table.
//! Clap makes sure that exactly one of `matrix` and `file` is given.

use std::path::PathBuf;

#[derive(clap::Args)]
pub struct MatrixFlags {
    /// X Y for [[X,Y],[Y,X]], W X Y Z for [[W,X],[Y,Z]], or '[[15,10],[10,15]]' and the like from Sage, numpy or
    /// LaTeX; an entry may be 2^521-1, '20!' or 'fib(100)', up to 10,000 digits
    #[arg(required_unless_present = "file", conflicts_with_all = ["file", "columns", "sheet"], allow_negative_numbers = true)]
    pub matrix: Vec<String>,
    /// A table with the columns x,y or w,x,y,z; - or no name is standard input
    #[arg(long, num_args = 0..=1, default_missing_value = "-")]
    pub file: Option<PathBuf>,
    /// Print a line of JSON for each matrix
    #[arg(long)]
    pub json: bool,
}
