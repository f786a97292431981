//! Reading into structs.

use kinetica_egress::{ErrorKind, Read, Result, Sql, TryStreamExt};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::support::*;

async fn records<T: DeserializeOwned>(fixture: &Fixture, statement: &str) -> Result<Vec<T>> {
    Sql::new(statement)
        .run(&fixture.client)
        .await?
        .into_stream()
        .records()
        .try_collect()
        .await
}

#[derive(Debug, PartialEq, Deserialize)]
struct Row {
    name: Option<String>,
    id: i8,
}

#[tokio::test]
async fn rows_become_structs_by_name_across_pages() {
    let fixture = Fixture::new(4).await;
    fixture.run("INSERT INTO t (id) VALUES (4)").await;
    let scan = Read::table("t")
        .snapshot(true)
        .page_rows(2)
        .open(&fixture.client)
        .await
        .unwrap();
    let rows: Vec<Row> = tokio::spawn(scan.into_stream().records().try_collect())
        .await
        .unwrap()
        .unwrap();

    let expected = (0..5).map(|id| Row {
        name: (id < 4).then(|| format!("n{id}")),
        id,
    });
    assert_eq!(rows, Vec::from_iter(expected));
    assert_eq!(fixture.extra_tables(), [""; 0]);
}

#[tokio::test]
async fn dates_and_decimals_can_be_read_as_text() {
    #[derive(Deserialize)]
    struct Sale {
        day: String,
        price: String,
    }
    let fixture = Fixture::new(0).await;
    fixture
        .run("CREATE TABLE sales (day DATE, price DECIMAL(6,2))")
        .await;
    fixture
        .run("INSERT INTO sales VALUES ('2024-02-29', '19.90')")
        .await;
    let sales: Vec<Sale> = records(&fixture, "SELECT * FROM sales").await.unwrap();
    assert_eq!(
        (sales[0].day.as_str(), sales[0].price.as_str()),
        ("2024-02-29", "19.90")
    );
}

#[tokio::test]
async fn a_value_that_does_not_fit_its_field_is_an_error_that_names_it() {
    let fixture = Fixture::new(1).await;
    for columns in [
        "name",
        "name, id + 300 AS id",
        "name, name AS id",
        "name, CAST(NULL AS BIGINT) AS id",
    ] {
        let rows = records::<Row>(&fixture, &format!("SELECT {columns} FROM t")).await;
        assert_fails(rows, ErrorKind::Decode, "id");
    }
}
