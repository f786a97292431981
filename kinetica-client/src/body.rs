//! A request body made of shared buffers, which knows whether any of it has left.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};

pub(crate) struct ChunkedBody {
    chunks: std::vec::IntoIter<Bytes>,
    remaining: u64,
    departure: Departure,
}

/// Settles once whether a body started to leave, between the connection that sends it and the
/// caller that gives up on it.
#[derive(Clone, Default)]
pub(crate) struct Departure(Arc<OnceLock<bool>>);

impl Departure {
    /// True if no byte has left. None can leave afterwards.
    pub(crate) fn cancel(&self) -> bool {
        !self.0.get_or_init(|| false)
    }

    fn start(&self) -> bool {
        *self.0.get_or_init(|| true)
    }
}

impl ChunkedBody {
    pub(crate) fn new(mut chunks: Vec<Bytes>, departure: Departure) -> Self {
        chunks.retain(|chunk| !chunk.is_empty());
        Self {
            remaining: chunks.iter().map(|chunk| chunk.len() as u64).sum(),
            chunks: chunks.into_iter(),
            departure,
        }
    }
}

impl Body for ChunkedBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        if !self.departure.start() {
            return Poll::Ready(Some(Err(io::Error::other("the request was given up"))));
        }
        let chunk = self.chunks.next();
        self.remaining -= chunk.as_ref().map_or(0, |chunk| chunk.len() as u64);
        Poll::Ready(chunk.map(|chunk| Ok(Frame::data(chunk))))
    }

    fn is_end_stream(&self) -> bool {
        self.remaining == 0
    }

    /// Being exact makes it the `Content-Length`.
    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.remaining)
    }
}
