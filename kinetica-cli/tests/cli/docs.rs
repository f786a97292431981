//! The examples of the docs, run in order.

use std::path::Path;

use crate::support::{Bench, KINETICA, ran};

#[test]
fn every_command_prints_what_the_page_shows() {
    for (page, trips) in [
        ("loading.md", 5),
        ("exporting.md", 3),
        ("querying.md", 4),
        ("../README.md", 3),
    ] {
        assert_eq!(run_page(page).cluster.row_count("trips"), Some(trips));
    }
}

#[test]
fn the_conformance_page_shows_the_mocks_report_and_leaves_no_table() {
    assert_eq!(run_page("conformance.md").cluster.table_names(), [""; 0]);
}

fn run_page(name: &str) -> Bench {
    let bench = Bench::new();
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs");
    let page = std::fs::read_to_string(docs.join(name)).unwrap();
    let path = format!(
        "{}:{}",
        Path::new(KINETICA).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let parts: Vec<&str> = page.split("```").collect();
    let mut commands = 0;
    for [prose, block] in parts.as_chunks().0 {
        let (language, body) = block.split_once('\n').unwrap();
        if ["python", "rust", "sh", "sql", "text"].contains(&language)
            && !prose.trim_end().ends_with("`:")
        {
            continue;
        }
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
    bench
}
