//! From properties to the settings of a watch.

use kinetica_stream::{Change, Watch};

use super::Options;
use crate::property::keys::*;
use crate::{Error, Result};

impl Options {
    /// The watch on the table, with every `stream.*` key applied.
    pub fn watch(&self) -> Result<Watch> {
        let values = &*self.values;
        if self.query_text().is_some() {
            return Err(Error::settings("only a table can be watched, not a query"));
        }
        let table = self.table()?.ok_or_else(|| self.no_table())?;
        let change = |name: String| match name.as_str() {
            "update" => Change::Update,
            "delete" => Change::Delete,
            _ => Change::Insert,
        };
        let duration = |property| humantime::parse_duration(values.text(property)?).ok();
        let watch = Watch::table(table.to_string())
            .events(values.list(&EVENTS).into_iter().map(change))
            .from_start(values.flag(&FROM_START))
            .probe(values.flag(&PROBE));
        let watch = self.with_publisher(watch)?;
        let watch = with(watch, values.text(&STREAM_FILTER), Watch::filter);
        let watch = with(watch, values.size(&BATCH_ROWS), Watch::batch_rows);
        let watch = with(watch, duration(&BATCH_WAIT), Watch::batch_wait);
        let watch = with(watch, values.size(&BUFFER_BYTES), Watch::buffer_bytes);
        let watch = with(
            watch,
            values.text(&INCREASING_COLUMN),
            Watch::increasing_column,
        );
        let watch = with(watch, values.text(&START_AFTER), Watch::start_after);
        let watch = with(watch, duration(&LATENESS), Watch::lateness);
        let watch = with(watch, values.text(&CHECKPOINT), Watch::checkpoint);
        let watch = with(
            watch,
            duration(&STREAM_CONNECT_TIMEOUT),
            Watch::connect_timeout,
        );
        let watch = with(watch, duration(&RECONNECT_TIME), Watch::reconnect_time);
        let watch = with(watch, duration(&CHECK_INTERVAL), Watch::check_interval);
        Ok(with(watch, duration(&HEARTBEAT), |watch, silence| {
            watch.heartbeat((!silence.is_zero()).then_some(silence))
        }))
    }

    /// Of the URL and the port, the one from the higher layer counts, and else the URL.
    fn with_publisher(&self, watch: Watch) -> Result<Watch> {
        let (url, port) = (
            self.values.given(&STREAM_URL),
            self.values.given(&STREAM_PORT),
        );
        match (url, port) {
            (Some(url), port) if port.is_none_or(|port| url.layer <= port.layer) => {
                if let Some(port) = port.filter(|port| port.layer == url.layer) {
                    let note = format!(
                        "{} is unused: {} names the publisher",
                        port.place, url.place
                    );
                    self.listener.note(note);
                }
                Ok(watch.stream_url(url.value.trim()))
            }
            (_, Some(port)) => match port.value.parse() {
                Ok(number) => Ok(watch.stream_port(number)),
                Err(_) => Err(Error::settings(format!(
                    "{} must be at most {}",
                    port.place,
                    u16::MAX
                ))),
            },
            (_, None) => Ok(watch),
        }
    }
}

fn with<T>(watch: Watch, value: Option<T>, set: impl FnOnce(Watch, T) -> Watch) -> Watch {
    match value {
        Some(value) => set(watch, value),
        None => watch,
    }
}
