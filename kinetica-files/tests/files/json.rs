//! JSON in its three framings.

use arrow_schema::DataType;
use kinetica_files::{ErrorKind, Format, Place, TextKind};
use proptest::prelude::*;

use crate::support::{auto, load_file, read, refuse, seeded};

#[test]
fn every_framing_gives_the_same_rows() {
    for (text, second_place) in [
        (
            "{\"a\":1,\"b\":[1,{\"c\":\"x ]\\\"\"}]}\n\n{\"b\":null,\"a\":2}",
            Place::Line(3),
        ),
        (
            "\u{feff}{\"a\":1,\"b\":[1,{\"c\":\"x ]\\\"\"}]}\r{\"a\":2}\r",
            Place::Line(2),
        ),
        (
            "[{\"a\":1,\"b\":[1,{\"c\":\"x ]\\\"\"}]},{\"a\":2}]",
            Place::Record(2),
        ),
        (
            "[\r\n {\"a\": 1, \"b\": [ 1, {\"c\": \"x ]\\\"\"} ]}\r\n]\r\n[{\"a\": 2},]",
            Place::Record(2),
        ),
        (
            "{\"a\":1,\"b\":[1,{\"c\":\"x ]\\\"\"}]}{\"a\":2}",
            Place::Record(2),
        ),
        (
            "{\n \"a\": 1,\n \"b\": [\n1,\n{\"c\": \"x ]\\\"\"}\n]\n}\n{\n \"a\": 2\n}\n",
            Place::Record(2),
        ),
    ] {
        let loaded = read(auto(), text);
        assert_eq!(loaded.source.files()[0].format(), Format::Json);
        assert_eq!(loaded.rows, ["1|[1,{\"c\":\"x ]\\\"\"}]", "2|~"], "{text}");
        assert_eq!(
            (loaded.places[1], loaded.bad.len()),
            (second_place, 0),
            "{text}"
        );
    }
}

#[test]
fn scalars_keep_their_literal_and_their_kind() {
    let loaded = read(
        auto().null_words(["NA"]),
        r#"{"n":12345678901234567890.12,"b":true,"s":"\u00e9\n","m":1,"z":null,"j":{},"k\u00e9y":""}
{"n":-1.0E+400,"b":false,"s":"007","m":true,"j":[]}
{"n":"NA"}
"#,
    );
    assert_eq!(loaded.names(), "n|b|s|m|z|j|kéy");
    assert_eq!(
        loaded.rows,
        [
            "12345678901234567890.12|true|é\n|1|~|{}|",
            "-1.0E+400|false|007|true|~|[]|~",
            "~|~|~|~|~|~|~"
        ]
    );
    use TextKind::*;
    assert_eq!(
        loaded.kinds(),
        [Number, Boolean, String, String, Null, Json, String].map(Some)
    );
}

#[test]
fn columns_and_kinds_come_from_the_whole_input() {
    let loaded = read(
        auto().batch_size(500),
        "{\"a\":1}\n".repeat(40_000) + "{\"late\":true,\"a\":\"x\"}\n",
    );
    assert_eq!(
        (loaded.names().as_str(), loaded.rows[40_000].as_str()),
        ("a|late", "x|true")
    );
    assert_eq!(
        loaded.kinds(),
        [Some(TextKind::String), Some(TextKind::Boolean)]
    );
}

#[test]
fn nested_values_become_structs_and_lists_on_request() {
    let text = r#"{"s":{"x":1.50,"l":[{"p":true},null]},"mixed":{"a":1},"both":[1],"e":[]}
{"s":{"y":"k"},"mixed":"plain","both":{"a":1}}
{"s":null}
"#;
    let loaded = read(auto().nested_json(true), text);
    assert_eq!(
        loaded.rows,
        [
            "{x: 1.50, l: [{p: true}, ~], y: ~}|{\"a\":1}|[1]|[]",
            "{x: ~, l: ~, y: k}|plain|{\"a\":1}|~",
            "~|~|~|~"
        ]
    );
    assert_eq!(
        loaded.kinds(),
        [None, Some(TextKind::String), Some(TextKind::Json), None]
    );
    let schema = loaded.source.schema();
    let DataType::Struct(fields) = schema.field(0).data_type() else {
        panic!("{schema}")
    };
    assert_eq!(TextKind::of(&fields[0]), Some(TextKind::Number));
}

#[test]
fn a_bad_line_harms_no_other_and_adds_no_column() {
    let bad = [
        r#"{"x":1"#,
        r#"{"x":1,"x":2}"#,
        r#"{"x":[{"y":1,"\u0079":2}]}"#,
        "[1]",
        r#"{"x":01}"#,
        r#"{"x":1} z"#,
        r#"{"x":"\ud800"}"#,
    ];
    for line in bad {
        let loaded = read(auto(), format!("{{\"a\":1}}\n{line}\n{{\"a\":2}}\n"));
        assert_eq!(
            (loaded.names().as_str(), loaded.numbers()),
            ("a", vec![1, 3]),
            "{line}"
        );
        assert_eq!(loaded.bad_lines(), [(2, line)]);
    }
    let first_is_bad = load_file(auto(), "t.jsonl", "{\"a\":\n{\"a\":1}\n{\"a\":2}\n").unwrap();
    assert_eq!((first_is_bad.rows.len(), first_is_bad.bad.len()), (2, 1));
    let in_array = read(auto(), r#"[{"a":1},7,{"a":1,"a":2},"x]",{"a":2}]"#);
    assert_eq!(
        in_array.bad_lines(),
        [(2, "7"), (3, r#"{"a":1,"a":2}"#), (4, "\"x]\"")]
    );
    assert!(in_array.bad[1].reason().contains("\"a\" appears twice"));
}

#[test]
fn a_cut_is_an_error_unless_it_falls_between_records() {
    let array = "[\n{\"a\": 1, \"b\": \"x\\\"]\"},\n{\"a\": [2.5, true]}\n]";
    for cut in 1..array.len() {
        assert_eq!(
            refuse(auto(), "t.json", &array[..cut]).kind(),
            ErrorKind::Corrupt,
            "{cut}"
        );
    }
    for second in [
        r#"{"a":-2.5e3,"b":"\u00e9\"","c":[true,null]}"#,
        "{\n  \"a\": 2\n}",
    ] {
        for cut in 1..second.len() {
            let error = refuse(auto(), "t.json", format!("{second}\n{}", &second[..cut]));
            assert!(error.to_string().contains("cut off"), "{error}");
        }
    }
}

#[test]
fn broken_structure_is_an_error_with_its_line() {
    for (text, line) in [
        ("[\n{\"a\":1}\n{\"a\":2}\n]", 3),
        ("[{\"a\":1}]\r\nmore", 2),
        ("// note\n[\n{\"a\":1},\n{\"a\":2}\n]", 1),
    ] {
        assert_eq!(refuse(auto(), "t.json", text).line(), Some(line), "{text}");
    }
    assert!(
        refuse(auto(), "t.json", "[1,2]")
            .to_string()
            .contains("not a JSON object")
    );
    assert_eq!(refuse(auto(), "t.json", "[]").kind(), ErrorKind::NoColumns);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn strings_survive_any_framing_and_block_size(
        values in prop::collection::vec("[a\"\\\\\\]\\[{},\n é🚕]{0,60}", 1..120),
        framing in 0..3,
        batch_size in 1_usize..6,
    ) {
        let records: Vec<_> = values
            .iter()
            .map(|value| serde_json::json!({ "v": value, "w": [value] }))
            .collect();
        let text = match framing {
            0 => records
                .iter()
                .map(|record| format!("{record}\r\n"))
                .collect(),
            1 => records.iter().map(|record| format!("{record:#}")).collect(),
            _ => serde_json::to_string_pretty(&records).unwrap(),
        };
        let loaded = read(auto().batch_size(batch_size), text);
        let expected: Vec<String> = values
            .iter()
            .map(|value| format!("{value}|{}", serde_json::json!([value])))
            .collect();
        prop_assert_eq!(
            loaded.numbers(),
            (1..=values.len() as u64).collect::<Vec<_>>()
        );
        prop_assert_eq!(loaded.rows, expected);
    }
}
