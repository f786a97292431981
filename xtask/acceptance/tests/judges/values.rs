//! Every column type, nullable and not, written by one side and read by the other.

use kinetica_egress::Sql;

use crate::setup::{Mode, OLDER, PLAIN, SNAPPY, Setup, Side};
use crate::table::{Declaration, NULLABLE, SHARD_KEY, Table};
use crate::vendor::Language;
use crate::{ours, samples};

for_both_clients!(we_read_what_they_wrote, they_read_what_we_wrote);

const ROWS: usize = 24;
/// Every read takes several pages.
const MAX_PAGE_ROWS: usize = 10;

pub fn every_type(mode: Mode) -> Table {
    let mut table = Table::new("every_type", ROWS, &[SHARD_KEY]);
    for sample in samples::all().iter().filter(|sample| mode.has(sample)) {
        assert!(sample.cells.len() < ROWS, "no room for a null");
        table = table.with(sample, &[]).with(sample, &[NULLABLE]);
    }
    table
}

async fn we_read_what_they_wrote(language: Language) {
    for mode in [PLAIN, SNAPPY, OLDER] {
        let mut setup = Setup::start(&language, mode, MAX_PAGE_ROWS).await;
        let table = every_type(mode);
        setup.vendor.create(&table).await.unwrap();
        setup.write_multi_head(Side::Theirs, &table).await;

        ours::assert_reads(&setup.client, &table, &format!("{mode:?}")).await;
        for arrow in [true, false] {
            let query = Sql::new(format!("SELECT * FROM {}", table.name)).arrow_replies(arrow);
            let read = ours::collect(query.run(&setup.client).await.unwrap().into_stream()).await;
            let context = format!("{mode:?}, SQL, Arrow replies {arrow}");
            ours::assert_batch(&table, &read, &context);
        }
    }
}

async fn they_read_what_we_wrote(language: Language) {
    for mode in [PLAIN, SNAPPY, OLDER] {
        let mut setup = Setup::start(&language, mode, MAX_PAGE_ROWS).await;
        let table = every_type(mode);
        setup.write_multi_head(Side::Ours, &table).await;

        let vendor = &mut setup.vendor;
        let described = vendor.describe(&table).await.unwrap();
        assert_eq!(tidy(described), tidy(table.declarations()), "{mode:?}");
        let query = format!("SELECT * FROM {}", table.name);
        for (read, how) in [
            (vendor.read_records(&table).await, "by record"),
            (vendor.read_columns(&table).await, "by column"),
            (vendor.query(&query, &[], 1000).await, "by SQL"),
        ] {
            table.assert_rows(read.unwrap(), &format!("{mode:?}, {how}"));
        }
    }
}

/// Properties come in any order, and the server adds `data` to every column.
fn tidy(mut columns: Vec<Declaration>) -> Vec<Declaration> {
    for column in &mut columns {
        column.properties.retain(|property| property != "data");
        column.properties.sort();
    }
    columns
}
