//! Version 1 of the checkpoint. The sample is frozen: every later release must read it.

use std::hash::Hasher;

use kinetica_stream::{ErrorKind, Position};

use crate::support::*;

const SAMPLE: &str = include_str!("../formats/checkpoint-v1.json");

#[tokio::test]
async fn the_frozen_sample_resumes_where_it_says() {
    let (bench, folder) = (Bench::new().await, tempfile::TempDir::new().unwrap());
    let path = folder.path().join("place");
    std::fs::write(&path, SAMPLE).unwrap();
    bench.insert([-5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]).await;
    let mut receiver = bench
        .open(bench.filling().filter("id <> 9").checkpoint(&path))
        .await;
    assert_eq!(std::fs::read_to_string(&path).unwrap(), SAMPLE);
    assert_eq!(receiver.ids(3).await, [4, 7, 10]);
    assert_eq!(receiver.position().unwrap().rows(), 9);
    // The sample's keys were seen long ago, so they need not wait for the lateness again.
    until_settled(&mut receiver, 8).await;
    close_quietly(receiver).await;
}

#[test]
fn no_damage_to_the_sample_reads_as_another_position() {
    let sample: Position = SAMPLE.parse().unwrap();
    for at in 0..SAMPLE.len() {
        let changes = ["", "0", "7", "-", " ", "\"", ",", "é"];
        let changed = changes.map(|new| format!("{}{new}{}", &SAMPLE[..at], &SAMPLE[at + 1..]));
        for text in changed.iter().map(String::as_str).chain([&SAMPLE[..at]]) {
            match text.parse::<Position>() {
                Ok(position) => assert_eq!(position, sample, "{text}"),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Checkpoint),
            }
        }
    }
}

#[test]
fn an_editor_may_change_the_layout() {
    let edited = format!("\u{feff}{}", SAMPLE.replace(',', ",\r\n  "));
    assert_eq!(
        edited.parse::<Position>().unwrap().to_string(),
        SAMPLE.trim_end()
    );
}

#[test]
fn values_out_of_order_are_refused_under_a_right_checksum() {
    let (unsealed, _) = SAMPLE.split_once("\"check\":").unwrap();
    let sealed = |recent: &str| {
        let start = unsealed.replace("5,1,2,0", recent);
        let mut hasher = fnv::FnvHasher::default();
        hasher.write(format!("{start}\"check\":\"\"}}").as_bytes());
        format!("{start}\"check\":\"{:016x}\"}}", hasher.finish()).parse::<Position>()
    };
    sealed("4,0").unwrap();
    let huge = format!("5,{}", i128::MAX);
    for recent in [
        "5",
        "3,0",
        "5,-1",
        "5,1,1,0",
        "5,1,-4,0",
        "18446744073709551616,0",
        &huge,
    ] {
        assert_says(sealed(recent).unwrap_err(), "out of order");
    }
}
