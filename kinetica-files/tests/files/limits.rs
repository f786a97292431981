//! Limits, and settings that are out of range.

use kinetica_files::{Compression, Encoding, ErrorKind, Format, Setting, SourceBuilder};

use crate::support::{auto, exact, numbered, read, refuse};

#[track_caller]
fn assert_over(builder: SourceBuilder, text: impl AsRef<[u8]>, setting: Setting) {
    let error = refuse(builder, "t.txt", text);
    assert_eq!(
        (error.kind(), error.setting()),
        (ErrorKind::Limit, Some(setting)),
        "{error}"
    );
}

#[test]
fn a_field_may_reach_the_limit_but_not_pass_it() {
    for form in ["a,b\n1,@\n", "a,b\n1,\"@\"\n", "{\"a\":1,\"b\":\"@\"}\n"] {
        let text = form.replace('@', &"x".repeat(100));
        assert_eq!(read(auto().max_field_bytes(100), &text).rows[0].len(), 102);
        assert_over(auto().max_field_bytes(99), &text, Setting::MaxFieldBytes);
    }
}

#[test]
fn a_field_longer_than_the_sample_and_the_block_is_whole() {
    let long = "1.5 2.5, ".repeat(40_000);
    let loaded = read(
        auto().batch_size(10),
        format!("shape,id\n\"{long}\",1\n\"{long}\",2\n"),
    );
    assert!(loaded.rows == [format!("{long}|1"), format!("{long}|2")]);
}

#[test]
fn an_endless_record_is_refused_without_reading_it_all() {
    for start in [
        numbered(20) + "1,\"",
        "{\"a\":\"".to_owned(),
        "[{\"a\":\"".to_owned(),
    ] {
        // Reading as far as the last byte would fail on the encoding instead.
        let text = [start.as_bytes(), &vec![b'x'; 3 << 20], b"\x81"].concat();
        assert_over(auto().max_field_bytes(1000), text, Setting::MaxFieldBytes);
    }
}

#[test]
fn columns_are_limited() {
    for text in [
        "a,b,c\n1,2,3\n",
        "1,2,3\n",
        "{\"a\":1,\"b\":2}\n{\"c\":3}\n",
    ] {
        assert_eq!(
            read(auto().max_columns(3), text)
                .source
                .schema()
                .fields()
                .len(),
            3
        );
        assert_over(auto().max_columns(2), text, Setting::MaxColumns);
    }
    assert_over(
        exact(true),
        "a,".repeat(20_000) + "a\n",
        Setting::MaxColumns,
    );
    assert_over(
        auto().max_columns(2),
        "a,b,,,,,,c\n1,2\n",
        Setting::MaxColumns,
    );
    assert_over(
        auto().nested_json(true).max_columns(2),
        r#"{"m":{"a":1,"b":2,"c":3}}"#,
        Setting::MaxColumns,
    );
}

#[test]
fn nesting_is_limited() {
    let nested = |depth: usize| format!("{{\"a\":{}1{}}}\n", "[".repeat(depth), "]".repeat(depth));
    for as_arrow in [false, true] {
        assert_eq!(read(auto().nested_json(as_arrow), nested(64)).rows.len(), 1);
        assert_over(auto().nested_json(as_arrow), nested(65), Setting::MaxDepth);
    }
    assert_eq!(read(auto().max_depth(256), nested(256)).rows.len(), 1);
    assert_over(auto(), nested(10_000), Setting::MaxDepth);
}

#[test]
fn impossible_settings_are_refused() {
    for (builder, setting) in [
        (auto().threads(0), Setting::Threads),
        (auto().batch_size(0), Setting::BatchSize),
        (auto().max_depth(100_000), Setting::MaxDepth),
        (auto().max_field_bytes(usize::MAX), Setting::MaxFieldBytes),
        (auto().separator(b'\n'), Setting::Separator),
        (auto().separator(0xa7), Setting::Separator),
        (auto().separator(b'"'), Setting::Quote),
    ] {
        let error = builder.input("unused").open().unwrap_err();
        assert_eq!(
            (error.kind(), error.setting()),
            (ErrorKind::InvalidSetting, Some(setting))
        );
    }
    assert_eq!(
        "xlsx".parse::<Format>().unwrap_err().setting(),
        Some(Setting::Format)
    );
    assert_eq!(
        "xz".parse::<Compression>().unwrap_err().setting(),
        Some(Setting::Compression)
    );
    assert_eq!(
        "morse".parse::<Encoding>().unwrap_err().setting(),
        Some(Setting::Encoding)
    );
    read(auto().separator(b';'), "{\"a\":1}")
        .assert_told("the separator setting does not apply to JSON");
}
