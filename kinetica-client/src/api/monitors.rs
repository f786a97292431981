//! Table monitors.

use bytes::Bytes;

use super::Options;
use crate::avro::{Decode, Malformed, decode_info};

endpoint! {
    /// Starts publishing a table's changes. The monitor lasts until it is cleared.
    CreateTableMonitor = "/create/tablemonitor" {
        /// The table.
        table_name: String,
    }
    CreateTableMonitorResponse {
        /// The ZeroMQ topic to subscribe to.
        topic_id: String,
        /// The table.
        table_name: String,
        /// The Avro schema of what is published.
        type_schema: String,
    }
}

endpoint! {
    /// Stops a monitor.
    ClearTableMonitor = "/clear/tablemonitor" {
        /// The monitor's topic.
        topic_id: String,
    }
    ClearTableMonitorResponse {
        /// The monitor's topic.
        topic_id: String,
    }
}

request! {
    /// Lists monitors. From 7.1.
    ShowTableMonitors = "/show/tablemonitors" -> ShowTableMonitorsResponse {
        /// The monitors; empty for all.
        monitor_ids: Vec<String>,
    }
}

response_struct! {
    ShowTableMonitorsResponse to ShowTableMonitors {
        /// The monitors found. The other lists run parallel to this one, or are empty.
        monitor_ids: Vec<String>,
        /// The table of each.
        table_names: Vec<String>,
        /// `insert`, `update` or `delete`.
        events: Vec<String>,
        /// The column by which each finds new rows.
        increasing_columns: Vec<String>,
        /// The filter of each.
        filter_expressions: Vec<String>,
        /// The tables that each joins to. From 7.2.3.
        join_table_names: Vec<String>,
        /// The columns that each takes from them. From 7.2.3.
        join_column_names: Vec<String>,
        /// The conditions of those joins. From 7.2.3.
        join_expressions: Vec<String>,
        /// When each publishes.
        refresh_method: Vec<String>,
        /// The period of each.
        refresh_period: Vec<String>,
        /// The start of each one's first period.
        refresh_start_time: Vec<String>,
        /// The data sink of each.
        datasink_names: Vec<String>,
        /// The failures after which each is suspended. From later 7.2.3 releases.
        max_consecutive_failures: Vec<i32>,
        /// Where each keeps what it could not publish. From later 7.2.3 releases.
        failed_notifications_table_names: Vec<String>,
        /// The state of each. From later 7.2.3 releases.
        statuses: Vec<String>,
        /// More about each.
        additional_info: Vec<Options>,
    }
}

/// The reply gained fields in its middle twice, at server versions that are not known.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Layout {
    Original,
    WithJoins,
    WithFailures,
}

impl Decode for ShowTableMonitorsResponse {
    /// Takes the layout that fits and leaves the fewest bytes over, or the newest of several.
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        let attempt = |layout| {
            let mut rest = input.clone();
            Some((decode_monitors(&mut rest, layout).ok()?, rest))
        };
        let (response, rest) = [Layout::WithFailures, Layout::WithJoins, Layout::Original]
            .into_iter()
            .filter_map(attempt)
            .min_by_key(|(_, rest)| rest.len())
            .ok_or(Malformed("it fits no known layout of the monitor list"))?;
        *input = rest;
        Ok(response)
    }
}

fn decode_monitors(
    input: &mut Bytes,
    layout: Layout,
) -> Result<ShowTableMonitorsResponse, Malformed> {
    let monitor_ids = Vec::<String>::decode(input)?;
    let mut lists = ParallelLists {
        input,
        layout,
        length: monitor_ids.len(),
    };
    Ok(ShowTableMonitorsResponse {
        monitor_ids,
        table_names: lists.next(Layout::Original)?,
        events: lists.next(Layout::Original)?,
        increasing_columns: lists.next(Layout::Original)?,
        filter_expressions: lists.next(Layout::Original)?,
        join_table_names: lists.next(Layout::WithJoins)?,
        join_column_names: lists.next(Layout::WithJoins)?,
        join_expressions: lists.next(Layout::WithJoins)?,
        refresh_method: lists.next(Layout::Original)?,
        refresh_period: lists.next(Layout::Original)?,
        refresh_start_time: lists.next(Layout::Original)?,
        datasink_names: lists.next(Layout::Original)?,
        max_consecutive_failures: lists.next(Layout::WithFailures)?,
        failed_notifications_table_names: lists.next(Layout::WithFailures)?,
        statuses: lists.next(Layout::WithFailures)?,
        additional_info: lists.next(Layout::Original)?,
        info: decode_info(input)?,
    })
}

struct ParallelLists<'a> {
    input: &'a mut Bytes,
    layout: Layout,
    length: usize,
}

impl ParallelLists<'_> {
    fn next<T: Decode>(&mut self, since: Layout) -> Result<Vec<T>, Malformed> {
        if self.layout < since {
            return Ok(Vec::new());
        }
        let list = Vec::decode(self.input)?;
        if list.is_empty() || list.len() == self.length {
            Ok(list)
        } else {
            Err(Malformed("parallel lists differ in length"))
        }
    }
}
