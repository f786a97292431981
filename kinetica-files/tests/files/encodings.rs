//! Text that is not plain UTF-8.

use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
use kinetica_files::{ErrorKind, Setting};

use crate::support::{auto, numbered, read, refuse};

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn utf16_is_read_with_or_without_a_mark() {
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        for mark in ["", "\u{feff}"] {
            let loaded = read(
                auto(),
                utf16(&format!("{mark}id\tname\r\n1\tZoë 東京 🚕\r\n"), unit),
            );
            assert_eq!(
                (loaded.names().as_str(), loaded.rows[0].as_str()),
                ("id|name", "1|Zoë 東京 🚕")
            );
            assert_eq!(
                read(auto(), utf16(&format!("{mark}{{\"a\":\"é\"}}\n"), unit)).rows,
                ["é"]
            );
        }
    }
}

#[test]
fn characters_survive_any_block_boundary() {
    let rows: Vec<String> = (0..2000)
        .map(|row| format!("{row}|ë東🚕{}", "x".repeat(row % 7)))
        .collect();
    let text = format!("\u{feff}n|t\n{}", rows.join("\n"));
    for bytes in [
        text.as_bytes()[3..].to_vec(),
        utf16(&text, u16::to_le_bytes),
    ] {
        assert_eq!(read(auto().batch_size(3), bytes).rows, rows);
    }
}

#[test]
fn windows_1252_is_recognised_and_told() {
    let loaded = read(
        auto(),
        WINDOWS_1252
            .encode("id,name\n1,Zoë\n2,„Größe“ – 5 €\n3,café")
            .0,
    );
    assert_eq!(loaded.rows, ["1|Zoë", "2|„Größe“ – 5 €", "3|café"]);
    loaded.assert_told("Windows-1252, which gives \"Zoë\"");
    assert_eq!(
        loaded.source.files()[0].encoding().unwrap().to_string(),
        "windows-1252"
    );
}

#[test]
fn a_late_first_accent_is_read_right() {
    let text = numbered(20_000) + "7,Zoë\n";
    let western = read(auto(), WINDOWS_1252.encode(&text).0);
    assert_eq!(western.rows[20_000], "7|Zoë");
    western.assert_told("Windows-1252");
    assert_eq!(read(auto(), &text).rows[20_000], "7|Zoë");
}

#[test]
fn mixed_encodings_fail_at_their_line() {
    let (utf8, western) = ("1,Zoë\n".as_bytes(), b"1,Zo\xeb\n".as_slice());
    let filler = "2,plain text\n".repeat(30_000);
    for (first, second) in [(utf8, western), (western, utf8)] {
        let error = refuse(
            auto(),
            "t.csv",
            [b"id,name\n", first, filler.as_bytes(), second].concat(),
        );
        assert_eq!(
            (error.setting(), error.line()),
            (Some(Setting::Encoding), Some(30_003)),
            "{error}"
        );
    }
    assert_eq!(
        refuse(auto(), "t.csv", [b"id,name\n", utf8, western].concat()).line(),
        Some(3)
    );
    assert_eq!(
        refuse(
            auto().encoding("utf-8".parse().unwrap()),
            "t.csv",
            [b"id,name\n", western].concat()
        )
        .line(),
        Some(2)
    );
}

#[test]
fn other_code_pages_need_the_setting() {
    for (encoding, word) in [
        (WINDOWS_1251, "Москва"),
        (WINDOWS_1250, "Łódź"),
        (GBK, "北京市"),
        (SHIFT_JIS, "タクシー"),
    ] {
        let text = format!("id,name\n1,{word}\n");
        let bytes = encoding.encode(&text).0;
        let error = refuse(auto(), "t.csv", &bytes);
        assert_eq!(
            (error.setting(), error.line()),
            (Some(Setting::Encoding), Some(2)),
            "{word}"
        );
        assert_eq!(
            read(auto().encoding(encoding.name().parse().unwrap()), &bytes).rows,
            [format!("1|{word}")]
        );
    }
}

#[test]
fn half_a_character_at_the_end_is_an_error() {
    for whole in [
        "id,name\n1,Zoë東".as_bytes().to_vec(),
        "id,name\n1,東".as_bytes().to_vec(),
        utf16("\u{feff}id,name\n1,Zo", u16::to_le_bytes),
    ] {
        assert_eq!(
            refuse(auto(), "t.csv", &whole[..whole.len() - 1]).line(),
            Some(2)
        );
    }
}

#[test]
fn files_that_are_no_data_are_refused_by_name() {
    let noise: Vec<u8> = (0..3000_u32)
        .map(|index| (index.wrapping_mul(2_654_435_761) >> 13) as u8)
        .collect();
    for (bytes, words) in [
        (b"PK\x03\x04\x14\0".as_slice(), "spreadsheet"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel"),
        (b"\xfd7zXZ\0\0", "xz"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<!DOCTYPE html>\n<html>", "HTML"),
        (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
        (&[0; 500], "binary"),
        (&noise, "binary"),
    ] {
        let error = refuse(auto(), "t.csv", bytes);
        assert!(
            error.kind() == ErrorKind::Unsupported && error.to_string().contains(words),
            "{error}"
        );
    }
    for name in ["ORCID", "PAR1", "BZh9"] {
        assert_eq!(
            read(auto(), format!("{name},n\nx,1\n")).names(),
            format!("{name}|n")
        );
    }
}
