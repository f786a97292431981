//! Converts rows without sending them, so that bad rows fail a load before it deletes anything.

use kinetica_codec::{Encoder, Keep, Routes};

use super::books::{Books, Refusal};
use crate::background::Wanted;
use crate::input::Input;
use crate::{Error, ErrorKind, Result, Stage};

/// Blocks until it is known whether bad rows would fail the load, which the books' verdict then says.
pub(crate) fn rehearse(
    input: &Input,
    encoder: &Encoder,
    books: &mut Books,
    wanted: &Wanted,
) -> Result<()> {
    for piece in input.read(Stage::Scan, wanted) {
        let piece = piece?;
        let encoded = encoder.encode(
            std::slice::from_ref(&piece.batch),
            &Routes::single(),
            Keep::All,
        );
        let encoded = encoded.map_err(|error| Error::caused(ErrorKind::Input, error))?;
        let first_row = books.hold(piece);
        for bad in encoded.bad_rows {
            let refusal = Refusal {
                column: Some(bad.column),
                value: bad.value,
                reason: bad.reason,
            };
            books.refuse(first_row + bad.row as u64, refusal);
        }
        books.release(u64::MAX)?;
        let has_good_row = books.summary.bad < books.summary.rows;
        if books.is_over_limit() || (has_good_row && !books.has_limit()) {
            break;
        }
    }
    Ok(())
}
