//! The examples of docs/loading.md, run in order.

use std::path::Path;

use crate::support::{Bench, KINETICA, ran};

#[test]
fn every_command_prints_what_the_page_shows() {
    let bench = Bench::new();
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/loading.md"))
        .unwrap();
    let path = format!(
        "{}:{}",
        Path::new(KINETICA).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let parts: Vec<&str> = page.split("```").collect();
    let mut commands = 0;
    for [prose, block] in parts.as_chunks().0 {
        let (language, body) = block.split_once('\n').unwrap();
        if language != "console" {
            let name = prose
                .trim_end()
                .strip_suffix("`:")
                .and_then(|rest| rest.rsplit('`').next());
            bench.write(
                name.expect("a block is a console session, or a file under its name"),
                body,
            );
            continue;
        }
        for step in format!("\n{body}").split("\n$ ").skip(1) {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            let ran = ran(bench.program("sh").env("PATH", &path).args(["-c", command]));
            assert_eq!(
                format!("{}{}", ran.exits(0).err, ran.out).trim_end(),
                shown.trim_end(),
                "{command}"
            );
            commands += 1;
        }
    }
    assert_eq!(commands, page.matches("\n$ ").count());
    assert_eq!(bench.cluster.row_count("trips"), Some(5));
}
