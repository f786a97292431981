//! Values, nulls, quotes and bad rows in CSV.

use kinetica_files::{ErrorKind, Place, Setting, TextKind};

use crate::support::{auto, exact, numbered, read, refuse};

#[test]
fn text_is_kept_as_written() {
    let loaded = read(
        auto(),
        "n,t\n007, a \n1,5\" nail\n2,\"x,\"\"y\"\"\r\nz\"\n3,NA\n4,\n5,\"\"\n",
    );
    assert_eq!(
        loaded.rows,
        [
            "007| a ",
            "1|5\" nail",
            "2|x,\"y\"\r\nz",
            "3|NA",
            "4|~",
            "5|"
        ]
    );
    assert_eq!(loaded.numbers(), [2, 3, 4, 6, 7, 8]);
    assert_eq!(loaded.places[0], Place::Line(2));
    assert_eq!(loaded.kinds(), [Some(TextKind::Any); 2]);
}

#[test]
fn null_words_apply_to_whole_unquoted_fields() {
    let loaded = read(
        auto().null_words(["NA", "\\N"]),
        "n,t\n1,NA\n2,\"NA\"\n3,\\N\n4,NAB\n5,NB\n6, NA\n",
    );
    assert_eq!(
        loaded.rows,
        ["1|~", "2|NA", "3|~", "4|NAB", "5|NB", "6| NA"]
    );
}

#[test]
fn a_file_that_quotes_everything_has_quoted_nulls() {
    let text = "\"n\",\"t\"\n\"1\",\"\"\n\"2\",\"NA\"\n";
    let loaded = read(auto().null_words(["NA"]), text);
    assert_eq!(loaded.rows, ["1|~", "2|~"]);
    assert!(
        loaded
            .source
            .choices()
            .to_string()
            .contains("quoted empty fields are null")
    );
    assert_eq!(read(auto().quoted_nulls(false), text).rows, ["1|", "2|NA"]);
    assert_eq!(
        read(auto().quoted_nulls(true), "n,t\n1,\"\"\n").rows,
        ["1|~"]
    );
    let late = format!("{text}{}\"3\",\n", "\"1\",\"a\"\n".repeat(1500));
    read(auto(), late).assert_told("line 1504: not every field is quoted");
}

#[test]
fn quotes_count_after_a_space_where_every_separator_has_one() {
    let loaded = read(auto(), "n, t, u\n1, \"a, b\", c\n");
    assert_eq!(loaded.rows, ["1|a, b| c"]);
    loaded.assert_told("a space follows each separator");
    assert_eq!(read(auto(), "n,t\n1, \"a\"\n").rows, ["1| \"a\""]);
}

#[test]
fn the_quote_can_be_changed_or_turned_off() {
    assert_eq!(
        read(auto().quote(Some(b'\'')), "n,t\n1,'a,''b'\n").rows,
        ["1|a,'b"]
    );
    assert_eq!(
        read(auto().quote(None), "n,t\n1,\"a\n2,\"b\"\n").rows,
        ["1|\"a", "2|\"b\""]
    );
}

#[test]
fn ragged_and_misquoted_rows_are_bad_records() {
    let loaded = read(
        auto(),
        "a,b\n1,2\n3\n4,5,6\n7,8,\n9,\"x\"y\n\"p\"\"\nq\"\n10,11\n12,13\n14,15\n",
    );
    assert_eq!(loaded.rows, ["1|2", "10|11", "12|13", "14|15"]);
    assert_eq!(
        loaded.bad_lines(),
        [
            (3, "3"),
            (4, "4,5,6"),
            (5, "7,8,"),
            (6, "9,\"x\"y"),
            (7, "\"p\"\"\nq\"")
        ]
    );
    assert_eq!(loaded.bad[0].reason(), "too few fields: 1, not 2");
    assert_eq!(loaded.bad[1].reason(), "too many fields: 3, not 2");
    assert!(loaded.bad[4].reason().contains("lines 7 to 8"));
}

#[test]
fn a_dropped_last_column_loses_no_value_and_hides_no_short_row() {
    let loaded = read(
        auto(),
        format!("a,b,\n{}3,4,late\n5,\n", "1,2,\n".repeat(1200)),
    );
    assert_eq!(loaded.bad_lines(), [(1202, "3,4,late"), (1203, "5,")]);
    assert_eq!(
        read(auto(), "a,b,\n1,2,\n3,4,early\n").rows,
        ["1|2|~", "3|4|early"]
    );
}

#[test]
fn a_stray_quote_never_swallows_rows_silently() {
    let unclosed = refuse(auto(), "t.csv", "a,b\n1,x\n2,\"y\n3,z\n");
    assert_eq!(
        (unclosed.kind(), unclosed.line()),
        (ErrorKind::Corrupt, Some(3))
    );
    let runaway = refuse(auto(), "t.csv", "a,b\n1,\"x\n2,y\n3,\"z\"\n");
    assert_eq!(
        (runaway.setting(), runaway.line()),
        (Some(Setting::Quote), Some(2))
    );
    read(auto(), "a,b\n1,\"x\n2,y\n3,5\"\n").assert_told("line 2: a quoted field spans lines");
    assert_eq!(refuse(exact(true), "t.csv", "a,\"b\n1,2\n").line(), Some(1));
}

#[test]
fn a_cut_inside_quotes_is_an_error() {
    let text = format!("{}3,\"one, two\nthree\"\n", numbered(3));
    for cut in text.find('"').unwrap() + 1..=text.rfind('"').unwrap() {
        assert_eq!(
            refuse(auto(), "t.csv", &text[..cut]).kind(),
            ErrorKind::Corrupt
        );
    }
}

#[test]
fn skipped_rows_are_counted() {
    let text = "a,b\n1,2\n\n,\n \na,b\n3,4\n\n";
    let loaded = read(auto(), text);
    assert_eq!(
        (loaded.numbers(), loaded.blank_rows, loaded.repeated_headers),
        (vec![2, 7], 4, 1)
    );
    let kept = read(auto().keep_blank_rows(true), text);
    assert_eq!(
        (kept.rows.join(" ").as_str(), kept.blank_rows),
        ("1|2 ~|~ 3|4", 3)
    );
}

#[test]
fn in_one_column_an_empty_line_is_a_null_and_the_name_is_a_value() {
    let text = "name\nAnn\n\n \nname\n\n\n";
    for batch_size in [1, 2, 100] {
        let loaded = read(exact(true).batch_size(batch_size), text);
        assert_eq!(
            (loaded.rows.join(",").as_str(), loaded.blank_rows),
            ("Ann,~, ,name", 2)
        );
        loaded.assert_told("empty lines are read as nulls");
    }
    assert_eq!(read(exact(true).keep_blank_rows(true), text).rows.len(), 6);
    assert_eq!(read(exact(true).keep_blank_rows(false), text).rows.len(), 3);
}
