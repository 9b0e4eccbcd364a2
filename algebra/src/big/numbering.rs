//! Numbers distinct matrices from 0, in the order in which they are met.
//!
//! A map from matrices to numbers, beside the list of the matrices, would keep each matrix twice. So the map here
//! has only the hashes as its keys, and the list settles whether a matrix is really the one that its hash leads to.

use std::collections::HashMap;
use std::hash::BuildHasher;

use super::{Entry, Matrix};

pub(super) struct Numbering<N> {
    /// The matrices, each at the index that is its number.
    matrices: Vec<Matrix<N>>,
    /// The number of each matrix, under its hash. If another matrix has that key already, it is under the next key
    /// that is free.
    numbers: HashMap<u64, usize>,
}

impl<N: Entry> Numbering<N> {
    pub fn new() -> Self {
        Self {
            matrices: Vec::new(),
            numbers: HashMap::new(),
        }
    }

    pub fn matrices(&self) -> &[Matrix<N>] {
        &self.matrices
    }

    pub fn into_matrices(self) -> Vec<Matrix<N>> {
        self.matrices
    }

    /// Returns the number of `matrix`, and gives it the next free one if it is new. It keeps a copy and not the
    /// matrix itself, since the result of a division may hold far more memory than its digits need.
    pub fn number(&mut self, matrix: &Matrix<N>) -> usize {
        let mut key = self.numbers.hasher().hash_one(matrix);
        while let Some(&number) = self.numbers.get(&key) {
            if self.matrices[number] == *matrix {
                return number;
            }
            key = key.wrapping_add(1);
        }
        let number = self.matrices.len();
        self.numbers.insert(key, number);
        self.matrices.push(matrix.clone());
        number
    }
}
