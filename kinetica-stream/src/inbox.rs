//! The queue between the socket and the consumer: the one place where messages are dropped.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use kinetica_schema::TableSchema;
use tokio::sync::Notify;

use crate::frames::Frames;
use crate::{Event, Gap, GapCause, Result};

/// What an item costs apart from its rows, together with a gap that may follow it.
const ITEM_BYTES: usize = 4 * size_of::<Item>();

pub(crate) enum Item {
    Rows(Frames),
    /// The count of an update or a deletion.
    Count(Event),
    Gap(Gap),
    /// The table was seen to have these columns.
    Columns(TableSchema),
    /// Nothing follows, and the monitors have been dealt with.
    End(Result<()>),
}

impl Item {
    fn bytes(&self) -> usize {
        match self {
            Self::Rows(frames) => ITEM_BYTES + frames.bytes(),
            _ => ITEM_BYTES,
        }
    }
}

pub(crate) struct Inbox {
    limit: usize,
    state: Mutex<State>,
    filled: Notify,
}

struct State {
    items: VecDeque<Item>,
    bytes: usize,
    /// Messages that come before a subscription is known to be live belong to the gap before it.
    open: bool,
    last_heard: SystemTime,
}

impl State {
    fn push(&mut self, item: Item) {
        self.bytes += item.bytes();
        self.items.push_back(item);
    }

    fn note_overflow(&mut self, item: &Item, limit: usize) {
        let (rows, counts) = match item {
            Item::Rows(frames) => (frames.len() as u64, false),
            _ => (0, true),
        };
        if let Some(Item::Gap(gap)) = self.items.back_mut()
            && gap.cause == GapCause::Overflow
        {
            gap.rows = gap.rows.map(|before| before + rows);
            gap.counts |= counts;
            gap.until = self.last_heard;
        } else {
            let detail =
                format!("the consumer fell more than {limit} bytes behind (stream.buffer_bytes)");
            let gap = Gap::new(GapCause::Overflow, Some(rows), detail);
            self.push(Item::Gap(Gap { counts, ..gap }));
        }
    }
}

impl Inbox {
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            state: Mutex::new(State {
                items: VecDeque::new(),
                bytes: 0,
                open: false,
                last_heard: SystemTime::now(),
            }),
            filled: Notify::new(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts to take messages, after the gap that ends now.
    pub fn open(&self, gap: Option<Gap>) {
        let mut state = self.state();
        (state.open, state.last_heard) = (true, SystemTime::now());
        if let Some(gap) = gap {
            let until = state.last_heard;
            state.push(Item::Gap(Gap { until, ..gap }));
        }
        self.filled.notify_one();
    }

    /// Stops taking messages, and says when the last one came.
    pub fn shut(&self) -> SystemTime {
        let mut state = self.state();
        state.open = false;
        state.last_heard
    }

    /// Adds a message, or a gap in its place if there is no room. An empty queue takes any message.
    pub fn offer(&self, item: Item) {
        let mut state = self.state();
        if !state.open {
            return;
        }
        state.last_heard = SystemTime::now();
        if state.items.is_empty() || state.bytes.saturating_add(item.bytes()) <= self.limit {
            state.push(item);
        } else {
            state.note_overflow(&item, self.limit);
        }
        drop(state);
        self.filled.notify_one();
    }

    /// Adds what must not be dropped.
    pub fn push(&self, item: Item) {
        self.state().push(item);
        self.filled.notify_one();
    }

    pub fn pop(&self) -> Option<Item> {
        let mut state = self.state();
        let item = state.items.pop_front()?;
        state.bytes -= item.bytes();
        Some(item)
    }

    /// Returns once something may have been added since the last call.
    pub async fn changed(&self) {
        self.filled.notified().await;
    }
}
