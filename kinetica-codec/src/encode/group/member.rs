//! A part whose cells are narrow enough for a group.

use super::recipes::{Choices, Header, Terms};
use super::{CELL_BYTES, Cells, shuffle};
use crate::encode::parts::{Form, Part};
use crate::encode::tile::{PerRow, per_row};
use crate::encode::values::ByteValues;
use crate::encode::varint::{self, zigzag32};
use crate::encode::window;

pub(super) struct Member<'a> {
    part: &'a Part,
    values: Narrow<'a>,
    cell: usize,
    terms: Terms,
}

#[derive(Clone, Copy)]
enum Narrow<'a> {
    Int(&'a [i32]),
    Long(&'a [i64]),
    Float(&'a [f32]),
    Text(&'a ByteValues),
}

impl<'a> Member<'a> {
    /// The part as a group's `cell`, counted from 0.
    pub fn new(part: &'a Part, cell: usize) -> Option<Self> {
        let is_small = part.widest <= varint::SMALL_BYTES;
        let values = match &part.form {
            Form::Int(values) if is_small => Narrow::Int(values),
            Form::EvenLong(values) | Form::LongHead(values) if is_small => Narrow::Long(values),
            Form::Float(values) => Narrow::Float(values),
            Form::WordText(texts) if texts.longest <= CELL_BYTES => Narrow::Text(texts),
            _ => return None,
        };
        let terms = header_of(part).terms(cell);
        Some(Self {
            part,
            values,
            cell,
            terms,
        })
    }

    pub fn header(&self) -> Header {
        header_of(self.part)
    }

    /// Makes the cells of the tile that begins with row `first`, and adds their states to the rows' choices.
    #[target_feature(enable = "avx2")]
    #[inline(never)]
    pub fn make(&self, first: usize, cells: &mut Cells, choices: &mut Choices) {
        let (terms, nulls) = (self.terms, self.part.nulls_from(first));
        let numbers = match self.values {
            Narrow::Int(values) => {
                let values: &PerRow<_> = &window::values(values, first);
                per_row(|row| zigzag32(values[row]))
            }
            Narrow::Long(values) => {
                let values: &PerRow<_> = &window::values(values, first);
                per_row(|row| zigzag32(values[row] as i32))
            }
            Narrow::Float(values) => {
                let values: &PerRow<_> = &window::fetched_values(values, first);
                choices.add(terms, nulls, |_| 4);
                return self.put(cells, bytemuck::cast_ref(values));
            }
            Narrow::Text(texts) => {
                let (starts, ends) = window::bounds(texts, first);
                let (starts, ends): (&PerRow<_>, &PerRow<_>) = (&starts, &ends);
                choices.add(terms, nulls, |row| {
                    ends[row].wrapping_sub(starts[row]).cast_unsigned()
                });
                return shuffle::gather(&texts.data, starts, cells, self.cell);
            }
        };
        if self.part.widest == 1 {
            choices.add(terms, nulls, |_| 1);
            return self.put(cells, &numbers);
        }
        choices.add(terms, nulls, |row| varint::small(numbers[row]).1);
        self.put(cells, &per_row(|row| varint::small(numbers[row]).0));
    }

    #[inline(always)]
    fn put(&self, cells: &mut Cells, values: &PerRow<u32>) {
        for (cells, values) in cells.iter_mut().zip(values.as_chunks().0) {
            cells[self.cell] = *values;
        }
    }
}

fn header_of(part: &Part) -> Header {
    Header {
        has_branch: part.branch_bytes == 1,
        has_length: matches!(part.form, Form::WordText(_)),
    }
}
