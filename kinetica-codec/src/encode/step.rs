//! The order of work on each tile of a block.

#[cfg(target_arch = "x86_64")]
use super::group::Group;
use super::instructions::Instructions;
use super::parts::Part;
use super::tile::Tile;

/// One or more parts that are appended to a tile together.
pub(super) enum Step<'a> {
    Alone(&'a Part),
    #[cfg(target_arch = "x86_64")]
    Together(Group<'a>),
}

impl<'a> Step<'a> {
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn plan(mut parts: &'a [Part], instructions: Instructions) -> Vec<Self> {
        let mut steps = Vec::with_capacity(parts.len());
        while let Some((first, rest)) = parts.split_first() {
            #[cfg(target_arch = "x86_64")]
            if let Some(group) = Group::at_start_of(parts, instructions) {
                parts = &parts[group.parts()..];
                steps.push(Self::Together(group));
                continue;
            }
            parts = rest;
            steps.push(Self::Alone(first));
        }
        steps
    }

    /// Appends it to the tile that begins with row `first`.
    #[inline(always)]
    pub fn append_to(&self, tile: &mut Tile<'a>, first: usize) {
        match self {
            Self::Alone(part) => part.append_to(tile, first),
            #[cfg(target_arch = "x86_64")]
            Self::Together(group) => group.append_to(tile, first),
        }
    }
}
