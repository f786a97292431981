//! The text form of a plan: `drop:after endpoint=/insert/records nth=2; delay:50ms times=9`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::{Ending, Fault, FaultPlan, Outage, Rule, When};
use crate::Error;

const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b';').add(b'%');

const FORMS: &str = "refuse:TIME, drop:WHEN, delay:TIME, hold:WHEN, late:REQUESTS:ENDING, cut, \
    garble, status:CODE:WHEN, outage:NAME:WHEN, stop-worker:RANK, rebalance, expire, \
    delete-first-row, half-way:ENDING, slow:TIME, drain:TIME, drop-message, garble-message, \
    publish-late:MESSAGES, drop-subscribers, restart and lose-monitors, where TIME is like 50ms or \
    2s, WHEN is before or after, and ENDING is error, drop or hold";

impl When {
    fn name(self) -> &'static str {
        match self {
            Self::Before => "before",
            Self::After => "after",
        }
    }
}

impl Ending {
    fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Drop => "drop",
            Self::Hold => "hold",
        }
    }
}

fn named<T: Copy>(all: &[T], name: fn(T) -> &'static str, text: &str) -> Option<T> {
    all.iter().copied().find(|item| name(*item) == text)
}

fn write_time(time: Duration) -> String {
    match time.subsec_nanos() {
        0 => format!("{}s", time.as_secs()),
        nanos if nanos.is_multiple_of(1_000_000) => format!("{}ms", time.as_millis()),
        _ => format!("{}ns", time.as_nanos()),
    }
}

fn read_time(text: &str) -> Option<Duration> {
    const SECOND: u128 = 1_000_000_000;
    let (count, unit) = [("ns", 1), ("ms", 1_000_000), ("s", SECOND)]
        .into_iter()
        .find_map(|(suffix, unit)| Some((text.strip_suffix(suffix)?, unit)))?;
    let nanos = count.parse::<u128>().ok()?.checked_mul(unit)?;
    let seconds = u64::try_from(nanos / SECOND).ok()?;
    Some(Duration::new(seconds, (nanos % SECOND) as u32))
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Refuse(time) => write!(f, "refuse:{}", write_time(time)),
            Self::Drop(when) => write!(f, "drop:{}", when.name()),
            Self::Delay(time) => write!(f, "delay:{}", write_time(time)),
            Self::Hold(when) => write!(f, "hold:{}", when.name()),
            Self::ApplyLate(requests, ending) => write!(f, "late:{requests}:{}", ending.name()),
            Self::CutReply => f.write_str("cut"),
            Self::GarbleReply => f.write_str("garble"),
            Self::Status(status, when) => write!(f, "status:{status}:{}", when.name()),
            Self::Outage(outage, when) => write!(f, "outage:{}:{}", outage.name(), when.name()),
            Self::StopWorker(rank) => write!(f, "stop-worker:{rank}"),
            Self::Rebalance => f.write_str("rebalance"),
            Self::ExpireResults => f.write_str("expire"),
            Self::DeleteFirstRow => f.write_str("delete-first-row"),
            Self::StopHalfWay(ending) => write!(f, "half-way:{}", ending.name()),
            Self::SlowStatement(time) => write!(f, "slow:{}", write_time(time)),
            Self::Drain(time) => write!(f, "drain:{}", write_time(time)),
            Self::DropMessage => f.write_str("drop-message"),
            Self::GarbleMessage => f.write_str("garble-message"),
            Self::PublishLate(messages) => write!(f, "publish-late:{messages}"),
            Self::DropSubscribers => f.write_str("drop-subscribers"),
            Self::Restart => f.write_str("restart"),
            Self::LoseMonitors => f.write_str("lose-monitors"),
        }
    }
}

fn read_fault(text: &str) -> Option<Fault> {
    let when = |text| named(&[When::Before, When::After], When::name, text);
    let endings = [Ending::Error, Ending::Drop, Ending::Hold];
    let ending = |text| named(&endings, Ending::name, text);
    Some(match text.split(':').collect::<Vec<_>>()[..] {
        ["refuse", time] => Fault::Refuse(read_time(time)?),
        ["drop", at] => Fault::Drop(when(at)?),
        ["delay", time] => Fault::Delay(read_time(time)?),
        ["hold", at] => Fault::Hold(when(at)?),
        ["late", requests, end] => Fault::ApplyLate(requests.parse().ok()?, ending(end)?),
        ["cut"] => Fault::CutReply,
        ["garble"] => Fault::GarbleReply,
        ["status", status, at] => Fault::Status(status.parse().ok()?, when(at)?),
        ["outage", name, at] => Fault::Outage(named(Outage::ALL, Outage::name, name)?, when(at)?),
        ["stop-worker", rank] => Fault::StopWorker(rank.parse().ok()?),
        ["rebalance"] => Fault::Rebalance,
        ["expire"] => Fault::ExpireResults,
        ["delete-first-row"] => Fault::DeleteFirstRow,
        ["half-way", end] => Fault::StopHalfWay(ending(end)?),
        ["slow", time] => Fault::SlowStatement(read_time(time)?),
        ["drain", time] => Fault::Drain(read_time(time)?),
        ["drop-message"] => Fault::DropMessage,
        ["garble-message"] => Fault::GarbleMessage,
        ["publish-late", messages] => Fault::PublishLate(messages.parse().ok()?),
        ["drop-subscribers"] => Fault::DropSubscribers,
        ["restart"] => Fault::Restart,
        ["lose-monitors"] => Fault::LoseMonitors,
        _ => return None,
    })
}

impl FromStr for Fault {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        read_fault(text).ok_or_else(|| {
            let outages: Vec<_> = Outage::ALL.iter().map(|outage| outage.name()).collect();
            Error::Settings(format!(
                "{text:?} is not a fault; the faults are {FORMS}. The outages are {}",
                outages.join(", ")
            ))
        })
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let faults: Vec<String> = self.faults.iter().map(Fault::to_string).collect();
        f.write_str(&faults.join(","))?;
        let escape = |text| utf8_percent_encode(text, ESCAPED).to_string();
        let unless = |value: String, default: &str| Some(value).filter(|value| value != default);
        for (key, value) in [
            ("endpoint", self.endpoint.as_deref().map(escape)),
            ("rank", self.rank.map(|rank| rank.to_string())),
            ("containing", self.containing.as_deref().map(escape)),
            ("nth", unless(self.nth.to_string(), "1")),
            ("times", unless(self.times.to_string(), "1")),
            ("probability", unless(self.probability.to_string(), "1")),
            ("seed", unless(self.seed.to_string(), "0")),
        ] {
            if let Some(value) = value {
                write!(f, " {key}={value}")?;
            }
        }
        Ok(())
    }
}

fn read_setting(rule: &mut Rule, setting: &str) -> Option<()> {
    let (key, value) = setting.split_once('=')?;
    let value = percent_decode_str(value).decode_utf8().ok()?;
    match key {
        "endpoint" => rule.endpoint = Some(value.into_owned()),
        "rank" => rule.rank = Some(value.parse().ok()?),
        "containing" => rule.containing = Some(value.into_owned()),
        "nth" => rule.nth = value.parse().ok()?,
        "times" => rule.times = value.parse().ok()?,
        "probability" => rule.probability = value.parse().ok()?,
        "seed" => rule.seed = value.parse().ok()?,
        _ => return None,
    }
    Some(())
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut words = text.split_whitespace();
        let faults = words.next().unwrap_or("").split(',').map(str::parse);
        let mut rule = Self::random(0, faults.collect::<Result<Vec<_>, _>>()?, 1.0, 1);
        for setting in words {
            read_setting(&mut rule, setting).ok_or_else(|| {
                Error::Settings(format!(
                    "{setting:?} is not a setting of a fault rule; the settings are endpoint=PATH, \
                     rank=N, containing=TEXT, nth=N, times=N, probability=P and seed=N"
                ))
            })?;
        }
        Ok(rule)
    }
}

impl fmt::Display for FaultPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rules: Vec<String> = self.rules.iter().map(Rule::to_string).collect();
        f.write_str(&rules.join("; "))
    }
}

impl FromStr for FaultPlan {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let rules = text.split(';').filter(|rule| !rule.trim().is_empty());
        rules.map(str::parse::<Rule>).collect()
    }
}
