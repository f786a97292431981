//! Whether a column's text is dates or times, and in which order.

use kinetica_schema::ColumnType;

use super::Evidence;
use crate::calendar::MILLIS;
use crate::text::moment::{Moment, TimeOfDay};
use crate::{DateOrder, Zone};

const ORDERS: [DateOrder; 2] = [DateOrder::MonthFirst, DateOrder::DayFirst];

#[derive(Debug, Clone)]
pub(super) struct Moments {
    given: Option<DateOrder>,
    evidence: Evidence,
    /// For each order, whether every value is a date that can be stored whole.
    all_dates: [bool; 2],
    all_times: bool,
    has_time: bool,
    has_zone: bool,
}

impl Moments {
    pub fn new(given: Option<DateOrder>) -> Self {
        let all_dates = ORDERS.map(|order| given.is_none_or(|given| given == order));
        Self {
            given,
            evidence: Evidence::default(),
            all_dates,
            all_times: true,
            has_time: false,
            has_zone: false,
        }
    }

    pub fn rule_out(&mut self) {
        (self.all_dates, self.all_times) = ([false; 2], false);
    }

    pub fn observe(&mut self, text: &str) {
        self.all_times = self.all_times
            && TimeOfDay::parse(text).is_ok_and(|time| time.zone.is_none() && !time.clock.was_cut);
        let has_order = matches!(
            text.as_bytes(),
            [b'0'..=b'9', b'-' | b'/' | b'.', ..]
                | [b'0'..=b'9', b'0'..=b'9', b'-' | b'/' | b'.', ..]
        );
        if has_order {
            let readings = ORDERS.map(|order| Moment::parse(text, Some(order)).ok());
            self.evidence.note(
                text,
                readings.map(|reading| reading.map(|moment| moment.days)),
            );
            self.all_dates =
                [0, 1].map(|order| self.all_dates[order] && self.stores_whole(readings[order]));
        } else if self.all_dates != [false; 2] && !self.stores_whole(Moment::parse(text, None).ok())
        {
            self.all_dates = [false; 2];
        }
    }

    fn stores_whole(&mut self, moment: Option<Moment>) -> bool {
        let Some(moment) = moment else { return false };
        self.has_time |= moment.time.is_some();
        self.has_zone |= moment.time.is_some_and(|time| time.zone.is_some());
        moment
            .wall_clock(Zone::default())
            .is_ok_and(|at| !at.was_cut && MILLIS.contains(&at.ms))
    }

    pub fn merge(&mut self, other: &Self) {
        self.evidence.merge(&other.evidence);
        self.all_dates = [0, 1].map(|order| self.all_dates[order] && other.all_dates[order]);
        self.all_times &= other.all_times;
        self.has_time |= other.has_time;
        self.has_zone |= other.has_zone;
    }

    pub fn column_type(&self) -> Option<ColumnType> {
        match (self.all_dates != [false; 2], self.has_time, self.has_zone) {
            (false, ..) => self.all_times.then_some(ColumnType::Time),
            (true, _, true) => Some(ColumnType::Timestamp),
            (true, true, _) => Some(ColumnType::DateTime),
            (true, ..) => Some(ColumnType::Date),
        }
    }

    /// The order, if one is needed; or a value that leaves it in doubt.
    pub fn order(&self) -> Result<Option<DateOrder>, String> {
        let order = self
            .given
            .or(self.evidence.winner().map(|winner| ORDERS[winner]));
        match (
            order,
            self.evidence
                .either
                .as_ref()
                .or(self.evidence.only[1].as_ref()),
        ) {
            (None, Some(doubt)) => Err(doubt.clone()),
            _ => Ok(order),
        }
    }
}
