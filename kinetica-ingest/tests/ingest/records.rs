//! Writing structs.

use std::collections::BTreeMap;

use arrow_array::cast::AsArray;
use arrow_array::types::Date32Type;
use kinetica_egress::Read;
use kinetica_ingest::{ErrorKind, Ingest};
use serde::{Deserialize, Serialize};

use crate::support::*;

#[derive(Serialize, Deserialize)]
enum Cabin {
    Economy,
    First,
}

#[derive(Serialize, Deserialize)]
struct Trip {
    id: i64,
    name: Option<String>,
    cabin: Cabin,
    stops: Vec<i32>,
}

fn trips() -> [Trip; 2] {
    [
        Trip {
            id: 1,
            name: None,
            cabin: Cabin::Economy,
            stops: vec![],
        },
        Trip {
            id: 2,
            name: Some("Ada".into()),
            cabin: Cabin::First,
            stops: vec![4, 5],
        },
    ]
}

#[tokio::test]
async fn structs_load_at_once_or_a_few_at_a_time() {
    let (_cluster, client) = start(strict()).await;
    let loader = client.clone();
    let load = tokio::spawn(async move { keyed().load_records(&loader, &trips()).await });
    assert_eq!(load.await.unwrap().unwrap().inserted, 2);

    let mut writer = Ingest::to_table("u")
        .create(true)
        .open_for::<Trip>(&client)
        .await
        .unwrap();
    // The first alone shows neither the type of `name` nor that of a stop.
    for few in [&trips()[..1], &[], &trips()[1..]] {
        writer.write_records(few).await.unwrap();
    }
    assert_eq!(writer.finish().await.unwrap().inserted, 2);

    for table in ["t", "u"] {
        assert_eq!(
            stored(&client, table).await,
            [(1, "null".into()), (2, "Ada".into())]
        );
        let second = read(&client, Read::table(table).filter("id = 2")).await;
        let text = |column: &str| second[column].as_string::<i32>().value(0);
        assert_eq!((text("cabin"), text("stops")), ("First", "[4,5]"));
    }
}

#[tokio::test]
async fn fields_are_converted_to_an_existing_table_and_checked() {
    #[derive(Serialize)]
    struct Visit {
        id: u64,
        day: &'static str,
    }
    let (_cluster, client) = start(strict()).await;
    sql(&client, "CREATE TABLE t (id TINYINT, day DATE)").await;
    let visits = [(1, "1970-01-03"), (300, "1970-01-03"), (3, "2023-02-30")]
        .map(|(id, day)| Visit { id, day });
    let report = Ingest::to_table("t")
        .load_records(&client, &visits)
        .await
        .unwrap();

    assert_eq!(rejected_places(&report), [1, 2]);
    let days = read(&client, Read::table("t")).await;
    assert_eq!(days["day"].as_primitive::<Date32Type>().values(), &[2]);
}

#[tokio::test]
async fn an_enum_is_text_at_any_depth_whichever_variants_occur() {
    #[derive(Serialize)]
    struct Booking {
        upgrade: Option<Cabin>,
        legs: Vec<BTreeMap<&'static str, Cabin>>,
    }
    let (_cluster, client) = start(strict().workers(0)).await;
    let bookings = [Some(Cabin::First), None].map(|upgrade| Booking {
        upgrade,
        legs: vec![[("out", Cabin::First)].into()],
    });
    keyless().load_records(&client, &bookings).await.unwrap();

    let rows = read(&client, Read::table("t")).await;
    let texts = |column: &str| Vec::from_iter(rows[column].as_string::<i32>());
    assert_eq!(texts("upgrade"), [Some("First"), None]);
    assert_eq!(texts("legs"), [Some(r#"[{"out":"First"}]"#); 2]);
}

#[tokio::test]
async fn values_that_are_not_structs_are_refused() {
    let (cluster, client) = start(strict()).await;
    failure(
        keyless().load_records(&client, &[1, 2]).await,
        ErrorKind::Input,
        &["struct"],
    );
    failure(
        keyless().open_for::<i32>(&client).await,
        ErrorKind::Schema,
        &["struct"],
    );
    assert_eq!(cluster.table_names(), [""; 0]);
}
