//! The functions and spellings that Kinetica's SQL has and DataFusion's lacks.

use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};

use crate::support::{Client, assert_refused, columns, start};

/// Each case is an expression and its value.
async fn check(head: &Client, cases: Json) {
    for case in cases.as_array().unwrap() {
        let rows = (head.query(&format!("SELECT {}", case[0].as_str().unwrap()))).await;
        assert_eq!(json!([case[0], rows[0][0]]), *case);
    }
}

#[tokio::test]
async fn parts_of_a_moment_are_those_of_the_manual() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE TABLE t (dt DATETIME, ts TIMESTAMP, d DATE, tm TIME)")
        .await;
    head.run("INSERT INTO t VALUES ('2000-10-10 12:34:56.789', -1, '1000-03-01', '23:59:58.007'), (NULL, NULL, NULL, NULL)").await;
    let parts = "YEAR(_), Quarter(_), month(_), DAY(_), DAYOFMONTH(_), DAYOFWEEK(_), DAY_OF_YEAR(_), \
                 DAYNAME(_), MONTHNAME(_), HOUR(_), MINUTE(_), SECOND(_), SEC(_), MSEC(_)";
    let of_2000 = json!([
        2000, 4, 10, 10, 10, 3, 284, "Tuesday", "October", 12, 34, 56, 56, 789
    ]);
    for (value, expected) in [
        ("dt", of_2000.clone()),
        ("'2000-10-10 12:34:56.789'", of_2000.clone()),
        ("971181296789", of_2000),
        (
            "ts",
            json!([
                1969,
                4,
                12,
                31,
                31,
                4,
                365,
                "Wednesday",
                "December",
                23,
                59,
                59,
                59,
                999
            ]),
        ),
        (
            "d",
            json!([1000, 1, 3, 1, 1, 7, 60, "Saturday", "March", 0, 0, 0, 0, 0]),
        ),
    ] {
        let list = parts.replace("(_)", &format!("({value})"));
        let rows = head.query(&format!("SELECT {list} FROM t")).await;
        assert_eq!(rows[0], expected, "{value}");
    }
    assert_eq!(
        head.query("SELECT HOUR(tm), MINUTE(tm), SECOND(tm), MSEC(tm), YEAR(dt) FROM t")
            .await,
        json!([[23, 59, 58, 7, 2000], [null, null, null, null, null]])
    );
    let late =
        "SELECT COUNT(*) FROM t WHERE tm > TIME '12:00:00.000' AND tm = TIME('23:59:58.007')";
    assert_eq!(head.query(late).await, json!([[1]]));
    check(
        &head,
        json!([
            // 2000 began on a Saturday and ended on a Sunday; 2023 began on a Sunday.
            ["WEEK('2000-01-01')", 1],
            ["WEEK('2000-01-02')", 2],
            ["WEEK('2000-12-31')", 54],
            ["WEEK('2023-01-07')", 1],
            ["WEEK('2023-01-08')", 2],
            ["HOUR('07:08:09')", 7],
            ["HOUR(NULL)", null],
            ["SECS_SINCE_EPOCH('2000-10-10 12:34:56')", 971181296],
            [
                "MSECS_SINCE_EPOCH('2000-10-10 12:34:56.789')",
                971181296789_i64
            ],
            ["EXTRACT(WEEK FROM DATE '2000-01-01')", 1],
            [
                "EXTRACT(MILLISECOND FROM DATETIME('2000-10-10 12:34:56.789'))",
                789
            ],
            [
                "EXTRACT(EPOCH FROM DATETIME('2000-10-10 12:34:56.789'))",
                971181296
            ],
            ["EXTRACT(HOUR FROM TIME('12:34:56'))", 12],
        ]),
    )
    .await;
    for (statement, reason) in [
        ("SELECT YEAR(tm) FROM t", "YEAR does not take"),
        ("SELECT HOUR(1.5)", "HOUR does not take"),
        ("SELECT HOUR('noon')", "noon"),
        ("SELECT HOUR(9223372036854775807)", "beyond the calendar"),
    ] {
        assert_refused(head.sql(statement).await, reason);
    }
}

#[tokio::test]
async fn decimal_cuts_off_digits_and_so_does_its_division() {
    let (_cluster, head) = start(Cluster::builder()).await;
    check(
        &head,
        json!([
            ["DECIMAL(1.99999)", "1.9999"],
            ["Decimal(-1.99999)", "-1.9999"],
            ["DECIMAL(0.29)", "0.2900"],
            ["DECIMAL(FLOAT(0.29))", "0.2900"],
            ["DECIMAL(1e-30)", "0.0000"],
            ["DECIMAL(7)", "7.0000"],
            ["DECIMAL(TRUE)", "1.0000"],
            ["DECIMAL('-.5')", "-0.5000"],
            ["DECIMAL('1.5e2')", "150.0000"],
            ["DECIMAL(NULL)", null],
            ["DECIMAL(12.349, 7, 2)", "12.34"],
            ["DECIMAL(99999999999999)", "99999999999999.0000"],
            ["DECIMAL(746) / 982 * 100", "75.9600"],
            ["DECIMAL(-2) / DECIMAL(3)", "-0.6666"],
            ["DECIMAL(2, 10, 6) / 3", "0.666666"],
            ["DECIMAL(1) / 8.0", 0.125],
            ["7 / 2", 3],
        ]),
    )
    .await;
    for (statement, reason) in [
        ("SELECT DECIMAL(100000000000000)", "DECIMAL(18,4)"),
        ("SELECT DECIMAL(1e300)", "DECIMAL(18,4)"),
        ("SELECT DECIMAL('1.2.3')", "'1.2.3'"),
        ("SELECT DECIMAL('.')", "'.'"),
        ("SELECT DECIMAL(DOUBLE('NaN'))", "'NaN'"),
        ("SELECT DECIMAL(1, 2, 3)", "a precision"),
        ("SELECT DECIMAL(1, 2)", "a precision"),
        ("SELECT DECIMAL(DATE '2000-01-01')", "does not take"),
    ] {
        assert_refused(head.sql(statement).await, reason);
    }
}

#[tokio::test]
async fn if_takes_any_condition_and_evaluates_one_branch() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE TABLE t (n INT)").await;
    head.run("INSERT INTO t VALUES (0), (5), (NULL)").await;
    assert_eq!(
        head.query(
            "SELECT IF(n, 'y', 'n'), If(n > 1, 10 / n, NULL), IF(n = 0, 1, IF(n = 5, 2, 3)) FROM t"
        )
        .await,
        json!([["n", null, 1], ["y", 2, 2], ["n", null, 3]])
    );
    assert_eq!(
        head.query("SELECT SUM(IF(n BETWEEN 1 AND 9, 0, 1)) FROM t")
            .await,
        json!([[2]])
    );
    let native = head.select("t", &["if(n, 1, 2)"], json!({})).await.unwrap();
    assert_eq!(columns(&native)["column_1"], json!([2, 1, 2]));
}

#[tokio::test]
async fn geodist_is_the_great_circle_in_metres() {
    let (_cluster, head) = start(Cluster::builder()).await;
    let half_way_round = std::f64::consts::PI * 6_371_000.0;
    for (arguments, share) in [
        ("10, 20, 10, 20", 0.0),
        ("0, 0, 90, 0", 0.5),
        ("33, 90, -120, -90", 1.0),
        ("179.5, 0, -179.5, 0", 1.0 / 180.0),
        ("0, 60, 180, DECIMAL(60)", 1.0 / 3.0),
    ] {
        let rows = head.query(&format!("SELECT GeoDist({arguments})")).await;
        let error = rows[0][0].as_f64().unwrap() - share * half_way_round;
        assert!(error.abs() < 0.001, "{arguments}: {rows}");
    }
    check(&head, json!([["GEODIST(0, NULL, 1, 1)", null]])).await;
}

#[tokio::test]
async fn a_point_intersects_what_it_touches() {
    let (_cluster, head) = start(Cluster::builder()).await;
    let ring = "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (3 3, 6 3, 6 6, 3 6, 3 3))";
    let two = "MULTIPOLYGON(((0 0, 2 0, 0 2, 0 0)), ((8 8, 9 8, 9 9, 8 8)))";
    let cases = [
        ("1, 1", ring, json!(1)),
        ("4, 4", ring, json!(0)),
        ("3, 4.5", ring, json!(1)),
        ("9, 9", ring, json!(1)),
        ("9.1, 9", ring, json!(0)),
        ("NULL, 1", ring, json!(null)),
        ("8.9, 8.1", two, json!(1)),
        ("1.5, 1.5", two, json!(0)),
        ("1, 1", "LINESTRING(0 0, 2 2)", json!(1)),
        ("1, 2", "POINT(1 2)", json!(1)),
        ("1, 2", "POINT EMPTY", json!(0)),
        (
            "1, 2",
            "GEOMETRYCOLLECTION(POINT(0 0), POINT(1 2))",
            json!(1),
        ),
    ];
    let cases = cases.map(|(at, wkt, hit)| json!([format!("STXY_INTERSECTS({at}, '{wkt}')"), hit]));
    check(&head, json!(cases)).await;
    check(
        &head,
        json!([
            ["STXY_INTERSECTS(1, 2, NULL)", null],
            // POINT(1 2), as WKB.
            [
                "STXY_INTERSECTS(1, 2, X'0101000000000000000000F03F0000000000000040')",
                1
            ],
        ]),
    )
    .await;
    for (geometry, reason) in [
        ("'POLYGON(1)'", "is not WKT"),
        ("X'01'", "Invalid WKB"),
        ("3", "must be a geometry"),
    ] {
        let statement = format!("SELECT STXY_INTERSECTS(1, 2, {geometry})");
        assert_refused(head.sql(&statement).await, reason);
    }
}

#[tokio::test]
async fn stxy_intersects_joins_as_a_number_or_as_a_condition() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE TABLE pins (id INT, x FLOAT, y DOUBLE)")
        .await;
    head.run("INSERT INTO pins VALUES (1, 1, 1), (2, 2, 1), (3, 7, 7), (4, NULL, 1)")
        .await;
    head.run("CREATE TABLE areas (name VARCHAR(8), shape WKT)")
        .await;
    head.run(
        "INSERT INTO areas VALUES ('west', 'POLYGON((0 0, 2 0, 2 2, 0 2, 0 0))'), \
         ('east', 'POLYGON((2 0, 4 0, 4 2, 2 2, 2 0))'), ('none', NULL)",
    )
    .await;
    let pairs = json!([[1, "west"], [2, "east"], [2, "west"]]);
    for from in [
        "pins JOIN areas ON STXY_INTERSECTS(x, y, shape) = 1",
        "pins p JOIN areas AS a ON stxy_intersects(p.x, p.y, a.shape)",
        "(areas JOIN pins ON (STXY_Intersects(x, y, shape)))",
        "pins, areas WHERE STXY_INTERSECTS(x, y, shape)",
        "pins, areas WHERE id > 0 AND NOT NOT STXY_INTERSECTS(x, y, shape)",
        "pins, areas WHERE CASE WHEN STXY_INTERSECTS(x, y, shape) THEN TRUE END",
    ] {
        let statement = format!("SELECT id, name FROM {from} ORDER BY 1, 2");
        assert_eq!(head.query(&statement).await, pairs, "{from}");
    }
    assert_eq!(
        head.query("SELECT id FROM pins LEFT JOIN areas ON STXY_INTERSECTS(x, y, shape) WHERE name IS NULL ORDER BY id")
            .await,
        json!([[3], [4]])
    );
}

#[tokio::test]
async fn the_guides_spellings_are_understood() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE TABLE t (k VARCHAR(2), v DOUBLE)").await;
    head.run("INSERT INTO t VALUES ('a', 0.01009), ('a', 0.00999), ('b', 100.00001), ('b', 100.1)")
        .await;
    let statement = "(SELECT k AS name, Count(*) total, mAx(miles) most
        FROM (SELECT s.k, DECIMAL(s.v) miles FROM t AS s)
        WHERE miles BETWEEN .01 AND 100 GROUP BY k ORDER BY name)";
    let reply = head.sql(statement).await.unwrap();
    assert_eq!(
        columns(&reply)["column_headers"],
        json!(["name", "total", "most"])
    );
    assert_eq!(
        head.query(statement).await,
        json!([["a", 1, "0.0100"], ["b", 1, "100.0000"]])
    );
    assert_eq!(
        head.query("SELECT a + b FROM (SELECT 1 a), (SELECT 2 b)")
            .await,
        json!([[3]])
    );
    check(
        &head,
        json!([
            ["INT('12')", 12],
            ["MOD(-7, 1 + 2)", -1],
            ["IS_NAN(DOUBLE('NaN')) + ISNAN(1.5)", 1],
            ["IS_NAN(DOUBLE(NULL))", null],
            ["1 WHERE NOT IS_NAN(1.5)", 1],
            [
                "LONG(DATETIME('2000-10-10 12:34:56.789'))",
                971181296789_i64
            ],
            ["DOUBLE(1) / 4", 0.25],
            ["DATE('2000-10-10')", "2000-10-10"],
            ["DATETIME(971181296000)", "2000-10-10 12:34:56.000"],
            ["TIMESTAMP('2000-10-10 12:34:56')", 971181296000_i64],
        ]),
    )
    .await;
}
