//! Whether reading in pages gives each row once.

use kinetica_client::api::{
    END_OF_SET, ExecuteSql, ExecuteSqlResponse, GetRecords, GetRecordsResponse,
};
use kinetica_client::{Options, TableName};
use kinetica_codec::Decoder;
use kinetica_egress::Read;

use crate::lab::{Key, Lab, batch_rows};
use crate::rows::{Row, same_rows, same_rows_in_order};
use crate::samples::counting;
use crate::verdict::{Check, Result, Verdict, check, equal, held, needs, not_tried, wrong};

const ROWS: i32 = 250;
const PAGE_ROWS: u64 = 70;
const USUAL_CAP: i64 = 20_000;
const HIGHEST_CAP_TRIED: i64 = 200_000;

pub(super) fn checks(lab: &Lab) -> Vec<Check<'_>> {
    vec![
        check("paging/table/avro", table(lab, false)),
        check("paging/table/arrow", table(lab, true)),
        check("paging/result-table", result_table(lab)),
        check("paging/sorted-query", sorted_query(lab)),
        check("paging/join", join(lab)),
        check("paging/cap", cap(lab)),
        check("paging/has-more-records", has_more_records(lab)),
        check("paging/ties", ties(lab)),
        check("paging/paging-tables", paging_tables(lab)),
    ]
}

async fn filled(lab: &Lab, rows: i32) -> Result<(TableName, Vec<Row>)> {
    let batch = counting(rows)?;
    Ok((
        lab.table_with(Key::Shard, &batch).await?,
        batch_rows(&batch)?,
    ))
}

async fn filled_for_sql(lab: &Lab) -> Result<(String, Vec<Row>)> {
    needs(lab.version().has_schemas(), "7.1")?;
    let (table, rows) = filled(lab, ROWS).await?;
    Ok((table.quoted(), rows))
}

async fn table(lab: &Lab, arrow: bool) -> Verdict {
    needs(!arrow || lab.version().has_arrow_replies(), "7.2.3.24")?;
    let (table, rows) = filled(lab, ROWS).await?;
    let read = Read::table(table.to_string())
        .partitions(3)
        .page_rows(PAGE_ROWS / 2);
    same_rows(lab.read(read.arrow_replies(arrow)).await?, rows)?;
    held()
}

/// The copy of a query is made in its current schema, which is the scratch one.
async fn result_table(lab: &Lab) -> Verdict {
    let (table, rows) = filled_for_sql(lab).await?;
    let read = Read::query(lab.sql(format!("SELECT * FROM {table} WHERE id >= 10")));
    let got = lab
        .read(read.snapshot(true).partitions(2).page_rows(PAGE_ROWS))
        .await?;
    same_rows(got, rows.into_iter().skip(10).collect())?;
    held()
}

async fn sorted_query(lab: &Lab) -> Verdict {
    let (table, mut rows) = filled_for_sql(lab).await?;
    let query = lab.sql(format!("SELECT id, v FROM {table} ORDER BY id DESC"));
    rows.reverse();
    same_rows_in_order(&lab.query(query.page_rows(PAGE_ROWS)).await?, &rows)?;
    held()
}

fn self_join(table: &str) -> String {
    format!("SELECT a.id, b.v FROM {table} AS a JOIN {table} AS b ON a.id = b.id")
}

async fn join(lab: &Lab) -> Verdict {
    let (table, rows) = filled_for_sql(lab).await?;
    same_rows(
        lab.query(lab.sql(self_join(&table)).page_rows(PAGE_ROWS))
            .await?,
        rows,
    )?;
    held()
}

async fn first_records(lab: &Lab, table: &TableName, limit: i64) -> Result<GetRecordsResponse> {
    let request = GetRecords {
        table_name: lab.client.wire_name(table),
        limit,
        encoding: "binary".into(),
        ..Default::default()
    };
    Ok(lab.client.call(&request).await?)
}

async fn cap(lab: &Lab) -> Verdict {
    let advertised = lab.property("conf.max_get_records_size").await?;
    let cap = advertised.filter(|&cap| cap > 0).unwrap_or(USUAL_CAP);
    if cap > HIGHEST_CAP_TRIED {
        return not_tried(format!("it would take over {cap} rows to fill a page"));
    }
    let (table, rows) = filled(lab, (cap + 1).try_into()?).await?;
    let page = first_records(lab, &table, END_OF_SET).await?;
    equal("the total", page.total_number_of_records, cap + 1)?;
    let read = Read::table(table.to_string())
        .partitions(1)
        .page_rows((2 * cap).try_into()?);
    same_rows(lab.read(read).await?, rows)?;
    Ok(format!(
        "a page held {} of {} rows",
        page.records_binary.len(),
        cap + 1
    ))
}

/// Reads go by the total.
async fn has_more_records(lab: &Lab) -> Verdict {
    let (table, _) = filled(lab, 3).await?;
    let page = first_records(lab, &table, 1).await?;
    equal(
        "rows and total",
        (page.records_binary.len(), page.total_number_of_records),
        (1, 3),
    )?;
    Ok(format!(
        "{} when the caller's limit ends a page",
        page.has_more_records
    ))
}

async fn first_page(
    lab: &Lab,
    statement: String,
    limit: i64,
    options: Options,
) -> Result<ExecuteSqlResponse> {
    let request = ExecuteSql {
        statement,
        limit,
        encoding: "binary".into(),
        options,
        ..Default::default()
    };
    let reply = lab.client.call(&request).await?;
    if !reply.paging_table.is_empty() {
        let others = reply
            .info
            .get("result_table_list")
            .map_or("", String::as_str);
        let made = others
            .split(',')
            .chain([reply.paging_table.as_str()])
            .map(str::trim);
        made.filter(|name| !name.is_empty())
            .for_each(|name| lab.scratch.adopt(name));
    }
    Ok(reply)
}

async fn ties(lab: &Lab) -> Verdict {
    const RUNS: usize = 4;
    let (table, rows) = filled_for_sql(lab).await?;
    let statement = format!("SELECT id, v FROM {table} ORDER BY v");
    let mut orders = Vec::new();
    for _ in 0..RUNS {
        let reply = first_page(lab, statement.clone(), ROWS.into(), Options::new()).await?;
        let (schema, page) = (&reply.response_schema_str, &reply.binary_encoded_response);
        orders.push(batch_rows(
            &Decoder::for_columns(schema, page)?.columns(schema, page)?,
        )?);
    }
    orders.dedup();
    let paged = lab.query(lab.sql(statement).page_rows(PAGE_ROWS)).await?;
    if !paged.iter().map(|row| row.get(1)).is_sorted() {
        return wrong("the pages are not in the query's order");
    }
    same_rows(paged, rows)?;
    Ok(match orders.len() {
        1 => format!("their order was the same in {RUNS} runs"),
        _ => "their order changes from run to run".into(),
    })
}

async fn paging_tables(lab: &Lab) -> Verdict {
    let (table, _) = filled_for_sql(lab).await?;
    let shapes = [
        ("plain", format!("SELECT id FROM {table}")),
        ("sorted", format!("SELECT id FROM {table} ORDER BY id")),
        (
            "grouped",
            format!("SELECT id, COUNT(*) AS n FROM {table} GROUP BY id"),
        ),
        ("joined", self_join(&table)),
    ];
    let mut given = Vec::new();
    for (shape, statement) in shapes {
        let options = Options::from([("paging_table_ttl".to_owned(), "1".to_owned())]);
        let reply = first_page(lab, statement, 2, options).await?;
        equal(
            &format!("the total of a {shape} query"),
            reply.total_number_of_records,
            ROWS.into(),
        )?;
        if !reply.paging_table.is_empty() {
            given.push(shape);
        }
    }
    Ok(match given.is_empty() {
        true => "no query gets one".into(),
        false => format!("for these queries: {}", given.join(", ")),
    })
}
