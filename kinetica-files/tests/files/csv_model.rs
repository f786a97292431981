//! Holds the CSV parser to the `csv` crate, at any block size.

use kinetica_files::Setting;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{auto, exact, load_file, read, seeded};

/// What the `csv` crate reads, in the notation of `Loaded::rows` but with nulls as empty text.
fn reference(text: &[u8]) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .from_reader(text);
    reader
        .records()
        .map(|record| record.unwrap().iter().map(String::from).collect())
        .collect()
}

fn field() -> impl Strategy<Value = String> {
    prop_oneof![4 => "[ab1 é]{0,4}", 2 => "[a,\"\r\n€ ]{0,6}", 1 => "[a-z]{14,150}"]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn written_tables_read_back(
        records in vec(prop_oneof![9 => vec(field(), 2), 1 => vec(field(), 0..5)], 0..40),
        line_end in prop::sample::select(vec!["\n", "\r\n", "\r"]),
        batch_size in 1_usize..12,
        final_line_end: bool,
    ) {
        let mut text = format!("n,a,b{line_end}0,x,y");
        let (mut good_lines, mut bad_lines) = (vec![2], vec![]);
        for (index, record) in records.iter().enumerate() {
            text += line_end;
            let line = text.replace("\r\n", "\n").matches(['\r', '\n']).count() as u64 + 1;
            if record.len() == 2 {
                good_lines.push(line)
            } else {
                bad_lines.push(line)
            }
            text += &index.to_string();
            for value in record {
                text += &match value.contains([',', '"', '\r', '\n']) {
                    true => format!(",\"{}\"", value.replace('"', "\"\"")),
                    false => format!(",{value}"),
                };
            }
        }
        text += if final_line_end { line_end } else { "" };

        let loaded = read(exact(true).batch_size(batch_size), &text);
        let expected: Vec<String> = reference(text.as_bytes())[1..]
            .iter()
            .filter(|row| row.len() == 3)
            .map(|row| row.join("|"))
            .collect();
        prop_assert_eq!(
            loaded
                .rows
                .iter()
                .map(|row| row.replace('~', ""))
                .collect::<Vec<_>>(),
            expected
        );
        prop_assert_eq!(loaded.numbers(), good_lines);
        prop_assert_eq!(
            loaded
                .bad
                .iter()
                .map(|bad| bad.place().number())
                .collect::<Vec<_>>(),
            bad_lines
        );
    }

    #[test]
    fn any_text_gives_the_same_records_or_a_quote_error(
        noise in "([a1,,\n\n\r]|\"a\"|\"[a\n]?){0,120}",
        batch_size in 1_usize..5,
    ) {
        let text = format!("x,y\nx,z\n{noise}");
        let builder = exact(true).keep_blank_rows(true);
        match (
            load_file(builder.clone().batch_size(batch_size), "t", &text),
            load_file(builder, "t", &text),
        ) {
            (Ok(small), Ok(whole)) => {
                prop_assert_eq!(
                    (&small.rows, &small.places, &small.bad),
                    (&whole.rows, &whole.places, &whole.bad)
                );
                let expected = reference(text.as_bytes());
                let mut remaining = expected.iter().map(|row| row.join("|"));
                for row in &small.rows {
                    prop_assert!(
                        remaining.any(|expected| expected == row.replace('~', "")),
                        "{row:?}"
                    );
                }
                let with_text = expected
                    .iter()
                    .filter(|row| !row.concat().is_empty())
                    .count()
                    - 1;
                prop_assert!(
                    (with_text..expected.len()).contains(&(small.rows.len() + small.bad.len()))
                );
            }
            (Err(small), Err(whole)) => prop_assert_eq!(
                (small.setting(), small.line()),
                (Some(Setting::Quote), whole.line())
            ),
            (small, whole) => prop_assert!(false, "{small:?} but {whole:?}"),
        }
    }

    #[test]
    fn detection_accounts_for_every_line(lines in vec("([ab1é ,;#\t]|2020|\"a\"){0,8}", 1..12)) {
        let text = lines.join("\n") + "\n";
        match load_file(auto(), "t.csv", &text) {
            Ok(loaded) => {
                let choices = loaded.source.choices().to_string();
                let titles = choices
                    .split(", ")
                    .find(|part| part.contains("skipped"))
                    .map_or(0, |part| part.split(' ').next().unwrap().parse().unwrap());
                let seen = loaded.rows.len()
                    + loaded.bad.len()
                    + (loaded.blank_rows + loaded.repeated_headers) as usize;
                prop_assert_eq!(
                    titles + usize::from(loaded.source.has_names()) + seen,
                    lines.len()
                );
            }
            Err(error) => prop_assert!(
                error.setting().is_some() || error.to_string().contains("empty"),
                "{error}"
            ),
        }
    }
}
