//! How a [`Place`] is written in JSON: `7` for an x, and `{"z": 7, "w": 5}` for a pair.
//!
//! The JSON does not name the family. A bare number is bisymmetric, and an object belongs to the first family whose
//! axes are among its keys. Reading accepts only places that their family has.

use std::collections::BTreeMap;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::about::Family;
use super::place::Place;
use crate::{Position, Span};

impl Serialize for Place {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.minor {
            None => self.major.serialize(serializer),
            Some(_) => {
                let axes = self.family.about().axes;
                serializer.collect_map(axes.iter().zip(self.coordinates()))
            }
        }
    }
}

/// A place as it stands in the JSON, before it is checked.
#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "an end of a range is a whole number, or an object of them"
)]
enum Written {
    Number(u32),
    Named(BTreeMap<String, u64>),
}

impl<'de> Deserialize<'de> for Place {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let position = match Written::deserialize(deserializer)? {
            Written::Number(x) => Span::new(x, x).map_err(Error::custom)?.first(),
            Written::Named(values) => Family::ALL
                .iter()
                .find_map(|&family| locate_by_name(family, &values))
                .ok_or_else(|| Error::custom("an end of a range is out of bounds"))?,
        };
        Ok(position.place())
    }
}

/// The position of `family` that has these named coordinates. Returns `None` if an axis is missing or out of range.
fn locate_by_name(family: Family, values: &BTreeMap<String, u64>) -> Option<Position> {
    let mut coordinates = Vec::new();
    for &axis in family.about().axes {
        coordinates.push(*values.get(axis)?);
    }
    family.locate(&coordinates)
}
