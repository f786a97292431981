//! Everything that a seed decides about a stream.

use std::time::Duration;

use mock_kinetica::{Fault, FaultPlan, Reading, Rule, When};
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use crate::schedule::split_readings;
use crate::table::{Row, TABLE};

/// One seed in this many has a stream.
const SEEDS_PER_STREAM: u64 = 3;
const WRITES: usize = 20;
/// No run is this slow, so what waits for it to pass is found only on closing.
pub const LONG_LATENESS: Duration = Duration::from_secs(3600);

/// The receiver's requests. Inserts are left out, so that no write is in doubt.
const RECEIVER_PATHS: [&str; 8] = [
    "/create/tablemonitor",
    "/show/tablemonitors",
    "/clear/tablemonitor",
    "/get/records",
    "/get/records/bycolumn",
    "/show/table",
    "/create/table",
    "/clear/table",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Work {
    /// No increasing column, and only faults that can be detected.
    Unfilled,
    /// Rows are stored in the order of the increasing column.
    InOrder,
    /// Writes overtake each other, and each is spread over the workers.
    OutOfOrder,
}

#[derive(Debug, Clone)]
pub enum Step {
    Write(Vec<Row>),
    /// Takes events for this long. At other times the consumer is stalled.
    Listen(Duration),
    ClosePort,
    OpenPort,
    /// Clears the table's monitors, and leaves the connection alone.
    ClearMonitors,
    AddColumn,
    FailOver,
    /// Commits the checkpoint and closes the receiver, without taking what it still has.
    Stop,
    Resume,
}

#[derive(Debug, Clone)]
pub struct Script {
    pub seed: u64,
    pub work: Work,
    pub workers: usize,
    pub is_sharded: bool,
    pub is_pair: bool,
    pub reading: Option<Reading>,
    pub version: &'static str,
    pub faults: FaultPlan,
    /// The least `k` that the stream's filter lets through.
    pub least_key: Option<i64>,
    pub from_start: bool,
    pub has_checkpoint: bool,
    pub lateness: Duration,
    pub batch_rows: usize,
    pub buffer_bytes: usize,
    pub old_rows: Vec<Row>,
    pub steps: Vec<Step>,
}

impl Script {
    pub fn new(seed: u64) -> Option<Self> {
        if !seed.is_multiple_of(SEEDS_PER_STREAM) {
            return None;
        }
        let random = &mut StdRng::seed_from_u64(seed.rotate_left(32));
        let works = [Work::Unfilled, Work::InOrder, Work::OutOfOrder];
        let work = works[(seed / SEEDS_PER_STREAM % 3) as usize];
        let fills = work != Work::Unfilled;
        let readings = if random.random() {
            split_readings().1
        } else {
            Reading::ALL
        };
        let reading = readings.choose(random).copied();
        let latenesses = [Duration::ZERO, Duration::from_secs(1), LONG_LATENESS];
        let mut script = Self {
            seed,
            work,
            workers: if work == Work::InOrder {
                0
            } else {
                random.random_range(2..=3)
            },
            // Gaps are judged by the order of storing, which this reading does not publish in.
            is_sharded: fills || reading != Some(Reading::WorkersPublishApart),
            is_pair: random.random_ratio(1, 5),
            reading,
            version: if random.random_ratio(1, 4) {
                "7.1.9.0"
            } else {
                "7.2.3.24"
            },
            faults: faults(random, fills),
            least_key: random.random_ratio(1, 4).then_some(30),
            from_start: fills && random.random_ratio(1, 3),
            has_checkpoint: fills && random.random(),
            lateness: latenesses[random.random_range(0..3)],
            batch_rows: random.random_range(1..40),
            buffer_bytes: if random.random_ratio(1, 3) {
                1024
            } else {
                1 << 20
            },
            old_rows: (-9..0).map(|id| row(random, id)).collect(),
            steps: Vec::new(),
        };
        script.steps = script.draw_steps(random);
        Some(script)
    }

    /// The control: messages also vanish without a sign.
    pub fn with_silent_loss(mut self) -> Self {
        let silent = Rule::random(self.seed, [Fault::DropMessage], 0.3, u32::MAX);
        self.faults = self.faults.rule(silent.containing(TABLE));
        self
    }

    pub fn wants(&self, row: &Row) -> bool {
        (row.id >= 0 || self.from_start) && self.least_key.is_none_or(|least| row.key >= least)
    }

    fn draw_steps(&self, random: &mut StdRng) -> Vec<Step> {
        let (mut id, mut writes) = (0, Vec::new());
        for _ in 0..WRITES {
            let mut next = |random: &mut StdRng| {
                // The values have holes, so that a lost row cannot be told by its number.
                id += random.random_range(1..3);
                row(random, id)
            };
            writes.push(
                (0..random.random_range(1..12))
                    .map(|_| next(random))
                    .collect(),
            );
        }
        if self.work == Work::OutOfOrder {
            writes.chunks_mut(4).for_each(|near| near.shuffle(random));
        }
        let mut steps = Vec::new();
        for rows in writes {
            steps.push(Step::Write(rows));
            if random.random_ratio(1, 2) {
                steps.push(Step::Listen(Duration::from_millis(
                    random.random_range(1..80),
                )));
            }
        }
        let is_chosen = [(); 3].map(|()| random.random_ratio(1, 3));
        for (is_chosen, first, second) in [
            (is_chosen[0], Step::ClosePort, Some(Step::OpenPort)),
            (is_chosen[1], Step::ClearMonitors, None),
            (is_chosen[2], Step::AddColumn, None),
            (self.is_pair, Step::FailOver, None),
            (self.has_checkpoint, Step::Stop, Some(Step::Resume)),
        ] {
            if is_chosen {
                let at = random.random_range(0..steps.len());
                let end = steps.len().min(at + random.random_range(0..5));
                steps.splice(end..end, second);
                steps.insert(at, first);
            }
        }
        steps
    }
}

fn row(random: &mut StdRng, id: i64) -> Row {
    Row {
        id,
        key: random.random_range(0..100),
        is_bad: false,
    }
}

fn faults(random: &mut StdRng, has_silent_ones: bool) -> FaultPlan {
    let delay = Fault::Delay(Duration::from_millis(random.random_range(5..40)));
    let mut on_writes = vec![
        Fault::GarbleMessage,
        Fault::DropSubscribers,
        Fault::Restart,
        Fault::LoseMonitors,
        delay,
    ];
    if has_silent_ones {
        on_writes.extend([Fault::DropMessage; 4]);
        on_writes.extend([random.random_range(1..6), u32::MAX].map(Fault::PublishLate));
    }
    let chance = random.random_range(0.05..0.4);
    let writes = Rule::random(random.random(), on_writes, chance, u32::MAX);
    let mut rules = vec![writes.endpoint("/insert/records").containing(TABLE)];

    let mut on_requests = vec![delay, Fault::CutReply, Fault::GarbleReply];
    for when in [When::Before, When::After] {
        on_requests.extend([Fault::Drop(when), Fault::Status(503, when)]);
    }
    for path in RECEIVER_PATHS {
        rules.push(Rule::random(random.random(), on_requests.clone(), 0.1, 2).endpoint(path));
    }
    rules.into_iter().collect()
}
