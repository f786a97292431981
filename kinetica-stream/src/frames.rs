//! Encoded rows that share one buffer.

use std::ops::Range;

#[derive(Default)]
pub(crate) struct Frames {
    data: Vec<u8>,
    ends: Vec<usize>,
}

impl Frames {
    pub fn push(&mut self, frame: &[u8]) {
        self.data.extend_from_slice(frame);
        self.ends.push(self.data.len());
    }

    pub fn append(&mut self, other: Self) {
        if self.ends.is_empty() {
            *self = other;
            return;
        }
        let base = self.data.len();
        self.data.extend_from_slice(&other.data);
        self.ends.extend(other.ends.iter().map(|end| base + end));
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The memory held, which is never zero.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.data.capacity() + self.ends.capacity() * size_of::<usize>()
    }

    pub fn get(&self, rows: Range<usize>) -> impl Iterator<Item = &[u8]> {
        let mut start = rows.start.checked_sub(1).map_or(0, |row| self.ends[row]);
        self.ends[rows].iter().map(move |&end| {
            let frame = &self.data[start..end];
            start = end;
            frame
        })
    }

    /// A copy of the frames from `first` on, with no room to spare.
    pub fn copy_from(&self, first: usize) -> Self {
        let base = first.checked_sub(1).map_or(0, |row| self.ends[row]);
        Self {
            data: self.data[base..].to_vec(),
            ends: self.ends[first..].iter().map(|end| end - base).collect(),
        }
    }

    pub fn clear(&mut self) {
        self.data.clear();
        self.ends.clear();
    }
}
