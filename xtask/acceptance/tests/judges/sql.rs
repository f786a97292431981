//! Statements, and the clients' paged SQL iterators.

use arrow_array::record_batch;
use kinetica_egress::Sql;
use serde_json::json;

use crate::cell::{Cell, Rows};
use crate::ours;
use crate::setup::{OLDER, PLAIN, SNAPPY, Setup, Side};
use crate::table::{SHARD_KEY, Table};
use crate::vendor::Language;

for_both_clients!(
    statements_change_a_table_that_both_sides_read,
    the_iterator_pages_to_the_end_and_cleans_up,
    a_failed_statement_gives_the_servers_reason,
);

async fn statements_change_a_table_that_both_sides_read(language: Language) {
    for mode in [PLAIN, OLDER] {
        let Setup {
            mut vendor,
            client,
            cluster: _cluster,
        } = Setup::start(&language, mode, 1000).await;
        for (sql, parameters, affected) in [
            (
                "CREATE TABLE trips (id INTEGER NOT NULL, city VARCHAR(16), fare DOUBLE, PRIMARY KEY (id))",
                vec![],
                0,
            ),
            (
                "INSERT INTO trips VALUES (1, 'Oslo', 7.5), (2, 'Oslo', 31.0), (3, 'Lima', NULL), (4, 'Pune', 1.0)",
                vec![],
                4,
            ),
            (
                "INSERT INTO trips VALUES ($1, $2, $3)",
                vec![json!(5), json!("N'Djamena"), json!(2.25)],
                1,
            ),
            (
                "INSERT INTO trips SELECT id + 10, city, fare * 2 FROM trips WHERE city = 'Oslo'",
                vec![],
                2,
            ),
            ("DELETE FROM trips WHERE id = 4", vec![], 1),
        ] {
            let outcome = vendor.execute(sql, &parameters).await;
            assert_eq!(outcome, Ok(affected), "{mode:?}: {sql}");
        }

        let sql = "SELECT city, COUNT(*) AS trips, SUM(fare) AS fares FROM trips WHERE id > $1 GROUP BY city ORDER BY city";
        let theirs: Rows = vec![
            vec!["Lima".into(), 1.into(), Cell::Null],
            vec!["N'Djamena".into(), 1.into(), 2.25.into()],
            vec!["Oslo".into(), 3.into(), 108.0.into()],
        ];
        assert_eq!(vendor.query(sql, &[json!(1)], 2).await, Ok(theirs));

        let expected = record_batch!(
            ("city", Utf8, ["Lima", "N'Djamena", "Oslo"]),
            ("trips", Int64, [1, 1, 3]),
            ("fares", Float64, [None, Some(2.25), Some(108.0)])
        );
        let result = Sql::new(sql).bind(1).run(&client).await.unwrap();
        let read = ours::collect(result.into_stream()).await;
        assert_eq!(read.columns(), expected.unwrap().columns(), "{mode:?}");
    }
}

async fn the_iterator_pages_to_the_end_and_cleans_up(language: Language) {
    const MAX_PAGE_ROWS: usize = 10;
    // The server keeps a join's result in a paging table, and runs a plain query again for each page.
    let plain = "SELECT id FROM judged.numbers WHERE id < 25";
    let join = "SELECT a.id FROM judged.numbers a JOIN judged.numbers b ON b.id = a.id + 5 ORDER BY a.id DESC";
    let found = Table::new("found", 25, &[]);
    let descending: Rows = (0..25).rev().map(|id| vec![id.into()]).collect();

    for mode in [SNAPPY, OLDER] {
        let mut setup = Setup::start(&language, mode, MAX_PAGE_ROWS).await;
        let table = Table::new("numbers", 30, &[SHARD_KEY]);
        setup.write_multi_head(Side::Ours, &table).await;
        let calls = |path| setup.cluster.calls(path);

        for (sql, paging_tables) in [(plain, 0), (join, 1)] {
            // A short last page, a full one, and pages cut by the server's cap.
            for (page_rows, pages) in [(7, 4), (5, 5), (1000, 3)] {
                let context = format!("{mode:?}, pages of {page_rows}: {sql}");
                let before = (calls("/execute/sql"), calls("/clear/table"));
                let read = setup.vendor.query(sql, &[], page_rows).await;
                let read = read.unwrap();
                if sql == join {
                    assert_eq!(read, descending, "{context}");
                }
                found.assert_rows(read, &context);
                assert_eq!(calls("/execute/sql") - before.0, pages, "{context}");
                assert_eq!(calls("/clear/table") - before.1, paging_tables, "{context}");
                assert_eq!(setup.cluster.table_names(), ["judged.numbers"], "{context}");
            }
        }
        let nothing = "SELECT id FROM judged.numbers WHERE id < 0";
        assert_eq!(setup.vendor.query(nothing, &[], 7).await, Ok(vec![]));
    }
}

async fn a_failed_statement_gives_the_servers_reason(language: Language) {
    let mut setup = Setup::start(&language, PLAIN, 1000).await;
    let read = setup.vendor.query("SELECT * FROM absent", &[], 10).await;
    let error = read.unwrap_err();
    assert!(error.contains("absent' does not exist"), "{error}");
}
