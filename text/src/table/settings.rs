//! The settings for reading one table: which columns the caller wants, and where the notes go.
//!
//! The settings remember which kinds of note they have passed on, so that a million rows with remarks give one note.

use std::cell::RefCell;
use std::mem::{Discriminant, discriminant};
use std::rc::Rc;

use super::note::Note;
use crate::error::ReadError;
use crate::layout::Layout;
use crate::size::Size;

/// The settings for reading one table: the columns to look for, and the listener for its [`Note`]s.
#[derive(Clone)]
pub struct ReadSettings {
    /// The kinds of table that the caller accepts, from the narrowest to the widest.
    pub(super) layouts: &'static [Layout],
    /// The names or the positions of the columns that the user has chosen. It is empty if there is no such choice.
    pub(super) chosen_columns: Vec<String>,
    /// How large the values may be.
    pub(super) size: Size,
    listener: Rc<dyn Fn(Note)>,
    /// The kinds of note that the listener has been given.
    reported_kinds: RefCell<Vec<Discriminant<Note>>>,
}

impl ReadSettings {
    /// Asks for a table with one of the `layouts`, which go from the narrowest to the widest.
    pub fn new(layouts: &'static [Layout]) -> Self {
        Self {
            layouts,
            chosen_columns: Vec::new(),
            size: Size::Word,
            listener: Rc::new(drop),
            reported_kinds: RefCell::default(),
        }
    }

    /// Chooses the columns to read, either all by name or all by position, counted from 1. They are taken as the layout
    /// that has as many columns. A single column holds a whole matrix in each cell.
    pub fn columns(self, columns: &[String]) -> Result<Self, ReadError> {
        if columns.len() > 1 && self.layout_of_width(columns.len()).is_none() {
            return Err(ReadError::Chosen {
                given: columns.len(),
                layouts: self.layouts,
            });
        }
        let chosen_columns = columns
            .iter()
            .map(|column| column.trim().to_owned())
            .collect();
        Ok(Self {
            chosen_columns,
            ..self
        })
    }

    /// Sets the `listener`, which is called with the first note of each kind.
    pub fn on_note(self, listener: impl Fn(Note) + 'static) -> Self {
        Self {
            listener: Rc::new(listener),
            ..self
        }
    }

    /// Sets how large the values may be. It is public only for `matoms-input`.
    #[doc(hidden)]
    pub fn sized(self, size: Size) -> Self {
        Self { size, ..self }
    }

    /// How large the values may be. It is public only for `matoms-input`.
    #[doc(hidden)]
    pub fn size(&self) -> Size {
        self.size
    }

    /// Passes `note` to the listener, unless that has had one of its kind. It is public only for `matoms-input`.
    #[doc(hidden)]
    pub fn tell(&self, note: Note) {
        let kind = discriminant(&note);
        if self.reported_kinds.borrow().contains(&kind) {
            return;
        }
        self.reported_kinds.borrow_mut().push(kind);
        (self.listener)(note);
    }

    pub(super) fn narrowest_layout(&self) -> Layout {
        self.layouts[0]
    }

    /// The layout that has `width` columns, if there is one.
    pub(super) fn layout_of_width(&self, width: usize) -> Option<Layout> {
        self.layouts
            .iter()
            .copied()
            .find(|layout| layout.len() == width)
    }

    pub(super) fn has_chosen_columns(&self) -> bool {
        !self.chosen_columns.is_empty()
    }

    /// The indexes of the chosen columns, counted from 0, if all were chosen by position.
    pub(super) fn chosen_positions(&self) -> Option<Vec<usize>> {
        if !self.has_chosen_columns() {
            return None;
        }
        let mut indexes = Vec::new();
        for column in &self.chosen_columns {
            let position: usize = column.parse().ok()?;
            indexes.push(position.checked_sub(1)?);
        }
        Some(indexes)
    }

    /// Whether the caller wants a matrix from each row and nothing more, which shows in a widest layout of four
    /// columns. Only then may two lines of two numbers be one matrix.
    pub(super) fn reads_matrices(&self) -> bool {
        self.layouts.last().is_some_and(|widest| widest.len() == 4)
    }
}
