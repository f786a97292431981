//! Replies that are cut, garbled, or at odds with themselves.

use apache_avro::types::Value;
use arrow_array::RecordBatch;
use kinetica_egress::{Client, ErrorKind, Read, Result, Sql};
use wiremock::ResponseTemplate;

use crate::relay::{Exchange, PAGE, Relay, TOTAL};
use crate::support::*;

/// The ways to read the six rows of `t` in two pages: table or statement, Arrow or Avro.
const WAYS: [(bool, bool); 4] = [(true, true), (true, false), (false, true), (false, false)];

async fn read_all(
    client: &Client,
    (by_sql, arrow_replies): (bool, bool),
) -> Result<Vec<RecordBatch>> {
    match by_sql {
        true => {
            query(
                client,
                Sql::new("SELECT * FROM t")
                    .page_rows(3)
                    .arrow_replies(arrow_replies),
            )
            .await
        }
        false => {
            read(
                client,
                Read::table("t")
                    .partitions(1)
                    .page_rows(3)
                    .arrow_replies(arrow_replies),
            )
            .await
        }
    }
}

fn on_second_page(mut script: impl FnMut(&mut Exchange)) -> impl FnMut(&mut Exchange) {
    move |exchange| {
        if exchange.request.json("offset") == 3 {
            script(exchange);
        }
    }
}

fn edit_page(exchange: &mut Exchange, edit: impl FnOnce(&mut Vec<u8>)) {
    let mut page = exchange.response.bytes(PAGE);
    edit(&mut page);
    exchange.response.set(PAGE, Value::Bytes(page));
}

#[tokio::test]
async fn a_cut_page_is_an_error_whether_it_is_the_first_or_a_later_one() {
    let fixture = Fixture::new(6).await;
    let relay = Relay::to(&fixture.cluster).await;
    for (way, tenths) in WAYS
        .into_iter()
        .flat_map(|way| (0..10).map(move |tenths| (way, tenths)))
    {
        let cut = move |exchange: &mut Exchange| {
            edit_page(exchange, |page| page.truncate(page.len() * tenths / 10))
        };
        relay.alter(cut);
        let first = read_all(&relay.client, way).await.unwrap_err();
        relay.alter(on_second_page(cut));
        let later = read_all(&relay.client, way).await.unwrap_err();
        assert_eq!(
            [first.kind(), later.kind()],
            [ErrorKind::Decode; 2],
            "{way:?}: {first}; {later}"
        );
    }
}

#[tokio::test]
async fn a_garbled_page_gives_an_error_or_all_its_rows_and_never_a_panic() {
    let fixture = Fixture::new(6).await;
    let relay = Relay::to(&fixture.cluster).await;
    for way in &WAYS[2..] {
        let mut errors = 0;
        for place in 0..80 {
            relay.alter(on_second_page(move |exchange| {
                edit_page(exchange, |page| {
                    let at = page.len() * place / 80;
                    page[at] ^= 0xf7;
                });
            }));
            match read_all(&relay.client, *way).await {
                Ok(batches) => assert_eq!(longs(&batches, "id").len(), 6),
                Err(error) if [ErrorKind::Decode, ErrorKind::Changed].contains(&error.kind()) => {
                    errors += 1
                }
                Err(error) => panic!("{error:?}"),
            }
        }
        assert!(errors > 10, "only {errors} were noticed");
    }
}

#[tokio::test]
async fn a_count_that_the_rows_contradict_is_an_error_and_not_a_short_read() {
    let fixture = Fixture::new(6).await;
    let relay = Relay::to(&fixture.cluster).await;
    for way in WAYS {
        for total in [-1_i64, 0, 9] {
            relay.alter(move |exchange| exchange.response.set(TOTAL, total));
            assert_fails(read_all(&relay.client, way).await, ErrorKind::Decode, "row");
        }
        relay.alter(|exchange| exchange.response.set(TOTAL, 1_i64 << 40));
        assert_fails(
            read_all(&relay.client, way).await,
            ErrorKind::Unsupported,
            "cannot page beyond",
        );
        relay.alter(|exchange| {
            exchange.response.set("response_schema_str", "");
            edit_page(exchange, Vec::clear);
        });
        assert_eq!(
            read_all(&relay.client, way).await.unwrap_err().kind(),
            ErrorKind::Decode
        );
    }
}

#[tokio::test]
async fn a_page_with_more_rows_than_were_asked_for_is_an_error() {
    let fixture = Fixture::new(5).await;
    let relay = Relay::to(&fixture.cluster).await;
    for way in WAYS {
        let mut previous = None;
        relay.alter(move |exchange| {
            exchange.response = previous
                .replace(exchange.response.clone())
                .filter(|_| exchange.request.json("offset") == 3)
                .unwrap_or(exchange.response.clone());
        });
        assert_fails(
            read_all(&relay.client, way).await,
            ErrorKind::Decode,
            "asked for 2 rows from row 3",
        );
    }
}

#[tokio::test]
async fn replies_that_are_not_from_the_server_fail_the_read() {
    let fixture = Fixture::new(6).await;
    let relay = Relay::to(&fixture.cluster).await;
    let cases = [
        (ResponseTemplate::new(401), ErrorKind::Request, "401"),
        (
            ResponseTemplate::new(502).set_body_raw("<html>Bad Gateway</html>", "text/html"),
            ErrorKind::Request,
            "502",
        ),
        (ResponseTemplate::new(200), ErrorKind::Decode, "empty"),
    ];
    for (reply, kind, phrase) in cases {
        relay.alter(on_second_page(move |exchange| {
            exchange.substitute = Some(reply.clone())
        }));
        for way in WAYS {
            assert_fails(read_all(&relay.client, way).await, kind, phrase);
        }
    }
}
