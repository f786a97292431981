//! Flights made up from a seed, in the layout of the 2008 file.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

const HEADER: &str = "Year,Month,DayofMonth,DayOfWeek,DepTime,CRSDepTime,ArrTime,CRSArrTime,UniqueCarrier,FlightNum,\
    TailNum,ActualElapsedTime,CRSElapsedTime,AirTime,ArrDelay,DepDelay,Origin,Dest,Distance,TaxiIn,TaxiOut,Cancelled,\
    CancellationCode,Diverted,CarrierDelay,WeatherDelay,NASDelay,SecurityDelay,LateAircraftDelay";
const MONTH_DAYS: [i32; 12] = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const CARRIERS: [&str; 8] = ["AA", "DL", "UA", "US", "WN", "9E", "OO", "B6"];
const AIRPORTS: [&str; 10] = [
    "ATL", "ORD", "DFW", "DEN", "LAX", "PHX", "IAH", "LAS", "SFO", "JFK",
];

/// A CSV file of generated flights, the same on every run. Missing values are `NA` or empty, as in the real one.
pub fn generate_flights(rows: usize) -> String {
    let mut random = StdRng::seed_from_u64(2008);
    let lines =
        std::iter::once(HEADER.to_owned()).chain((0..rows).map(|_| flight(&mut random).join(",")));
    lines.map(|line| line + "\n").collect()
}

fn flight(random: &mut StdRng) -> Vec<String> {
    let month = random.random_range(0..12);
    let day = random.random_range(1..=MONTH_DAYS[month]);
    // 1 January 2008 was a Tuesday, which is day 2.
    let day_of_week = (MONTH_DAYS[..month].iter().sum::<i32>() + day) % 7 + 1;
    let cancelled = random.random_ratio(2, 100);
    let diverted = !cancelled && random.random_ratio(3, 1000);
    let (departed, arrived) = (!cancelled, !cancelled && !diverted);

    let (planned_start, distance) = (
        random.random_range(300..1380),
        random.random_range(60..2600),
    );
    let (taxi_in, taxi_out, air) = (
        random.random_range(2..15),
        random.random_range(5..35),
        distance / 8 + 15,
    );
    let (planned, actual) = (air + 30, air + taxi_in + taxi_out);
    let start_delay = if random.random_ratio(1, 5) {
        random.random_range(10..180)
    } else {
        random.random_range(-10..10)
    };
    let delay = start_delay + actual - planned;
    let has_causes = arrived && delay >= 15;

    let clock = |minutes: i32| minutes / 60 % 24 * 100 + minutes % 60;
    let known = |is_known: bool, value: i32| {
        if is_known {
            value.to_string()
        } else {
            "NA".to_owned()
        }
    };
    let mut pick = |choices: &[&str]| {
        choices
            .choose(random)
            .copied()
            .unwrap_or_default()
            .to_owned()
    };
    let (carrier, origin, destination, code) = (
        pick(&CARRIERS),
        pick(&AIRPORTS),
        pick(&AIRPORTS),
        pick(&["A", "B", "C"]),
    );
    vec![
        "2008".to_owned(),
        (month + 1).to_string(),
        day.to_string(),
        day_of_week.to_string(),
        known(departed, clock(planned_start + start_delay)),
        clock(planned_start).to_string(),
        known(arrived, clock(planned_start + planned + delay)),
        clock(planned_start + planned).to_string(),
        carrier.clone(),
        random.random_range(1..7000).to_string(),
        if departed {
            format!("N{}{carrier}", random.random_range(100..1000))
        } else {
            String::new()
        },
        known(arrived, actual),
        known(!diverted, planned),
        known(arrived, air),
        known(arrived, delay),
        known(departed, start_delay),
        origin,
        destination,
        distance.to_string(),
        known(arrived, taxi_in),
        known(departed, taxi_out),
        u8::from(cancelled).to_string(),
        if cancelled { code } else { String::new() },
        u8::from(diverted).to_string(),
        known(has_causes, delay / 2),
        known(has_causes, 0),
        known(has_causes, delay / 4),
        known(has_causes, 0),
        known(has_causes, delay - delay / 2 - delay / 4),
    ]
}
